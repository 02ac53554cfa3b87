"""This package serves the admin port: health checks, metrics and the status page."""
