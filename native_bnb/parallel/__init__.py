"""Work on an executor's processes and machines."""
