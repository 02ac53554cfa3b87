"""Recovers what programs printed from the logs in which a container runtime or a service keeps it."""
