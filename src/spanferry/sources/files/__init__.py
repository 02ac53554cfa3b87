"""This package reads the files that people export from other tools. Start at `reader`."""
