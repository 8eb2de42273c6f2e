"""Depth-first branch and bound, with bounds in many directions at once."""
