"""The exporter, the receiver and `convert` give the same payloads for the same spans."""

import json

import pytest
from msgspec.structs import replace
from opentelemetry.exporter.otlp.proto.common.trace_encoder import encode_spans
from opentelemetry.exporter.otlp.proto.grpc.trace_exporter import OTLPSpanExporter as GrpcExporter
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter as HttpExporter

from spanferry import SpanferryExporter
from tests.support.processes import run_spanferry
from tests.support.sdk_spans import as_sdk_span
from tests.support.serving import Serve
from tests.support.stand_ins import BoltFoundry, CylestioCloud
from tests.support.translating import EPOCH, RECORDINGS, SECOND, read_case

_HOST = ("host.", "os.", "process.")


def consecutive_spans():
    """Yield the recordings within 20 minutes. In a file, a longer pause would close their session."""
    # Gemini CLI's spans wait for their log records, so a stopped `serve` keeps them for its next start.
    folders = [folder for folder in RECORDINGS if not folder.name.startswith("gemini-cli")]
    for number, spans in enumerate(filter(None, (read_case(folder).spans for folder in folders))):
        shift = EPOCH + number * (1200 // len(RECORDINGS)) * SECOND - min(span.start_ns for span in spans)
        for span in spans:
            events = [replace(event, time_ns=event.time_ns + shift) for event in span.events]
            yield replace(span, start_ns=span.start_ns + shift, end_ns=span.end_ns + shift, events=events)


SPANS = [as_sdk_span(span) for span in consecutive_spans()]


def comparable(payloads):
    """Remove the host, which only the exporter knows, and the ends of sessions, which only files have."""
    for payload in payloads:
        if attributes := payload.get("attributes"):
            payload["attributes"] = {k: v for k, v in attributes.items() if not k.startswith(_HOST)}
    return sorted(json.dumps(p, sort_keys=True) for p in payloads if p.get("name") != "session.end")


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    path = tmp_path_factory.mktemp("parity") / "traces.pb"
    path.write_bytes(encode_spans(SPANS).SerializeToString())
    lines = [
        run_spanferry("convert", path, "--to", to).stdout.splitlines() for to in ("cylestio", "boltfoundry")
    ]
    assert min(map(len, lines)) > 150
    return [comparable([json.loads(line) for line in own]) for own in lines]


@pytest.mark.parametrize("route", ["exporter", "grpc", "http"])
def test_the_same_payloads(route, converted, use_keys, tmp_path):
    with CylestioCloud() as cloud, BoltFoundry() as bolt:
        use_keys(cloud)
        use_keys(bolt)
        if route == "exporter":
            exporter = SpanferryExporter([cloud.to, bolt.to])
            exporter.export(SPANS)
            assert exporter.force_flush()
            exporter.shutdown()
        else:
            with Serve("--to", cloud.to, "--to", bolt.to, "--state-dir", tmp_path) as serve:
                over_grpc = route == "grpc"
                url = f"http://{serve.grpc}" if over_grpc else f"http://{serve.http}/v1/traces"
                exporter = (GrpcExporter if over_grpc else HttpExporter)(endpoint=url)
                exporter.export(SPANS)
                exporter.shutdown()
                assert serve.stop() == 0
    assert [comparable(cloud.stored), comparable(bolt.stored + bolt.ignored)] == converted
