"""Pictures of fronts and solutions. Only `api` can be imported without matplotlib."""
