"""spanferry inside an application's own OpenTelemetry SDK."""
