"""The `spanferry` command."""
