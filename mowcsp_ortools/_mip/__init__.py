"""Linear programs: exactly as CP-SAT models where that can be done, and otherwise in floating point."""
