"""Decision diagrams: partial assignments that leave the same state are one subproblem."""
