"""Runs translation in one long-lived process, for `serve` and the exporter."""
