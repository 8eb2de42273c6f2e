"""Parts of a problem that share no constraint are solved apart, and their fronts are added up."""
