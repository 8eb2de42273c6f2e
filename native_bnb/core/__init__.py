"""What every back end shares: the problem, the query, a run, its snapshot and its budget. NumPy only."""
