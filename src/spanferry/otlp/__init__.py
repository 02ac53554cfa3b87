"""Converts between the model and OTLP's two encodings, protobuf and JSON."""
