"""Epsilon-constraint enumeration over CP-SAT. Importing this package does not import OR-Tools."""
