"""This module defines the `receivers` section."""

from typing import Annotated

from msgspec import Meta

from spanferry.settings.kafka import KafkaReceiver
from spanferry.settings.values import MIB, Bytes, Count, Secret, Section


class ServerTls(Section, frozen=True, kw_only=True):
    """These settings are a listener's certificate and key, and the authority of its clients."""

    cert_file: str
    key_file: str
    client_ca_file: str | None = None  # requires a certificate of every client


class GrpcListener(Section, frozen=True, kw_only=True):
    """These settings say where OTLP/gRPC listens."""

    endpoint: str = "127.0.0.1:4317"  # or "off"
    tls: ServerTls | None = None


class HttpListener(Section, frozen=True, kw_only=True):
    """These settings say where OTLP/HTTP listens."""

    endpoint: str = "127.0.0.1:4318"  # or "off"
    tls: ServerTls | None = None


class Protocols(Section, frozen=True, kw_only=True):
    """These are the OTLP receiver's two listeners."""

    grpc: GrpcListener = GrpcListener()
    http: HttpListener = HttpListener()


class OtlpReceiver(Section, frozen=True, kw_only=True):
    """These settings are the OTLP receiver's listeners, token and limits."""

    protocols: Protocols = Protocols()
    bearer_token: Secret | None = None
    max_request_body_size: Bytes = 64 * MIB  # after decompression
    max_span_size: Bytes = 8 * MIB  # of a span or log record, as it is encoded
    max_concurrent_requests: Count = 32
    read_timeout: Annotated[float, Meta(gt=0, extra={"unit": "duration"})] = 30.0


class ReceiverSettings(Section, frozen=True, kw_only=True):
    """This is the `receivers` section, which says where spans and log records come from."""

    otlp: OtlpReceiver = OtlpReceiver()
    kafka: KafkaReceiver = KafkaReceiver()
