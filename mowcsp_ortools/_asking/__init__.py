"""Questions about a plan, each a short series of queries to the same methods that solve."""
