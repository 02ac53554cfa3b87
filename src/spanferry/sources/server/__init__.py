"""The OTLP server: gRPC and HTTP round one function."""
