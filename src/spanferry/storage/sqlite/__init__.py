"""The state folder, whose data is in one SQLite file."""
