"""Good solutions without proof."""
