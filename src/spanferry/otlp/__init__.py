"""OTLP in its two encodings, and the fragments that store it."""
