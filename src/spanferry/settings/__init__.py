"""Defines the settings, and loads them from a file, variables and arguments."""
