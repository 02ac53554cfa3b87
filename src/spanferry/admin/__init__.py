"""Serves the admin port: health checks, metrics and the status page."""
