"""Defines the `receivers` section."""

from typing import Annotated

from msgspec import Meta

from spanferry.settings.kafka import KafkaReceiverSettings
from spanferry.settings.values import MIB, Bytes, Count, Secret, Section


class ServerTls(Section, frozen=True, kw_only=True):
    """These settings are a listener's certificate and key, and the authority of its clients."""

    cert_file: str
    key_file: str
    client_ca_file: str | None = None  # requires a certificate of every client


class GrpcListenerSettings(Section, frozen=True, kw_only=True):
    """These settings say where OTLP/gRPC listens."""

    endpoint: str = "127.0.0.1:4317"  # or "off"
    tls: ServerTls | None = None


class HttpListenerSettings(Section, frozen=True, kw_only=True):
    """These settings say where OTLP/HTTP listens."""

    endpoint: str = "127.0.0.1:4318"  # or "off"
    tls: ServerTls | None = None


class OtlpProtocols(Section, frozen=True, kw_only=True):
    """These are the OTLP receiver's two listeners."""

    grpc: GrpcListenerSettings = GrpcListenerSettings()
    http: HttpListenerSettings = HttpListenerSettings()


class OtlpReceiverSettings(Section, frozen=True, kw_only=True):
    """These settings are the OTLP receiver's listeners, token and limits."""

    protocols: OtlpProtocols = OtlpProtocols()
    bearer_token: Secret | None = None
    max_request_body_size: Bytes = 64 * MIB  # after decompression
    max_span_size: Bytes = 8 * MIB  # of a span or log record, as it is encoded
    max_concurrent_requests: Count = 32
    read_timeout: Annotated[float, Meta(gt=0, extra={"unit": "duration"})] = 30.0


class ReceiverSettings(Section, frozen=True, kw_only=True):
    """The `receivers` section, which says where spans and log records come from."""

    otlp: OtlpReceiverSettings = OtlpReceiverSettings()
    kafka: KafkaReceiverSettings = KafkaReceiverSettings()
