# An OpenTelemetry Collector that forwards to spanferry. To extend one that you run, add the exporter and the
# two pipelines. They are pipelines of their own, so that sampling for other backends costs no calls here.
#
# On one host, the Collector has the usual ports: spanferry serve --grpc off --http 127.0.0.1:14318
receivers:
  otlp:
    protocols:
      grpc:
        endpoint: 127.0.0.1:4317
      http:
        endpoint: 127.0.0.1:4318

exporters:
  otlp_http/spanferry:  # older Collectors call it otlphttp
    endpoint: http://127.0.0.1:14318
    retry_on_failure:
      max_elapsed_time: 0s  # never give up while spanferry restarts, or its queue is full

service:
  pipelines:
    traces/spanferry:
      receivers: [otlp]
      exporters: [otlp_http/spanferry]
    logs/spanferry:  # some instrumentations put the messages in log records
      receivers: [otlp]
      exporters: [otlp_http/spanferry]
