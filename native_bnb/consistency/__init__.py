"""Branch and bound that moves costs between tables at every node."""
