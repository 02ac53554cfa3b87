"""The ways in. Each yields spans and log records."""
