"""Compiled building blocks that every strategy shares."""
