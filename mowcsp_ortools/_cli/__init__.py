"""The `mowcsp` command."""
