"""Runs translation on files, for `convert`, `send` and `inspect`."""
