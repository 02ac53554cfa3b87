"""What happened, for people: counters, hints and logs."""
