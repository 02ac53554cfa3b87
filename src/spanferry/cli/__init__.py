"""This package is the `spanferry` command line. `main` loads one module for each command."""
