"""This package defines the settings, and loads them from a file, variables and arguments."""
