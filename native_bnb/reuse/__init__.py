"""Turning what one run left into a quicker next one."""
