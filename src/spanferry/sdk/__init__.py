"""Runs spanferry inside an application's own OpenTelemetry SDK.

`exporter` and `attach` are the two entry points. Each gives its spans to an `ExporterRuntime`, whose
`SpanBuffer` submits them to the local pipeline from a background thread.
"""
