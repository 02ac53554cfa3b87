"""`spanferry queue` and its subcommands."""
