"""Equivalent problems, constraint graphs and symmetry."""
