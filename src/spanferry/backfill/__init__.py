"""Delivery of files: each step once, however often the run is interrupted or repeated."""
