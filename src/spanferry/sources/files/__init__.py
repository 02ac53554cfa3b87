"""Reads the files that people export from other tools. `reader` is the way in."""
