"""Drives queued payloads to a destination: batching, order, retries and dead letters."""
