"""Bucket elimination over sets of cost vectors (Rollon and Larrosa, 2006), for narrow graphs."""
