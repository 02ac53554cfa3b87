"""Reads the files that people export from other tools. Start at `reader`."""
