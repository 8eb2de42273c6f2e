"""Checking a front: against the model with CP-SAT, or against another back end."""
