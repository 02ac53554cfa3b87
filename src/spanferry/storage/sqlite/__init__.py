"""The durable store: a state folder, whose data is in one SQLite file. Start reading at `store`."""
