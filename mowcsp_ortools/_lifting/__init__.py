"""A user's CpModel as a problem for the native engine, where it has only constraints that a Model has."""
