"""Joins what single spans say into calls, tool runs and sessions."""
