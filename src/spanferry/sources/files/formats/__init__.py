"""This package has one module for each tool's format. They are listed in `registry`."""
