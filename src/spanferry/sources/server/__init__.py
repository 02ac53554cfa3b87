"""This package is the OTLP server. Its gRPC and HTTP servers both call `ExportService.export`."""
