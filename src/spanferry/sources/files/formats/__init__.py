"""One module for each tool, listed in `registry`."""
