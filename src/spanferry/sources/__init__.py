"""Reads spans and log records from the OTLP server, from files and from the SDK."""
