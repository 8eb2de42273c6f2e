"""From a call of `solve` to a front: options, the choice of back end, and watching over a run."""
