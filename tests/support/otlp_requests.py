"""The model's spans or log records as an OTLP request."""

from opentelemetry.proto.collector.logs.v1.logs_service_pb2 import ExportLogsServiceRequest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest

from spanferry.otlp.encoding import encode_log_record, encode_resource, encode_span


def otlp_request(batch):
    """Of the batch's spans or, if it has none, of its log records."""
    traces, logs = ExportTraceServiceRequest(), ExportLogsServiceRequest()
    for span in batch.spans:
        group = traces.resource_spans.add()
        group.resource.ParseFromString(encode_resource(span.resource))
        group.scope_spans.add(scope={"name": span.scope}).spans.add().ParseFromString(encode_span(span))
    for record in batch.logs:
        group = logs.resource_logs.add()
        group.resource.ParseFromString(encode_resource(record.resource))
        records = group.scope_logs.add(scope={"name": record.scope}).log_records
        records.add().ParseFromString(encode_log_record(record))
    return (traces if batch.spans else logs).SerializeToString()
