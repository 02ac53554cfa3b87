"""The list of all formats. A record that fits several is read as the first."""

from spanferry.sources.files.formats.base import FileFormat
from spanferry.sources.files.formats.cloudwatch import CloudWatchFormat
from spanferry.sources.files.formats.console import ConsoleFormat
from spanferry.sources.files.formats.flat import FlatFormat
from spanferry.sources.files.formats.jaeger import JaegerFormat
from spanferry.sources.files.formats.langfuse import LangfuseFormat
from spanferry.sources.files.formats.langsmith import LangSmithFormat
from spanferry.sources.files.formats.mlflow import MlflowFormat
from spanferry.sources.files.formats.otlp import OtlpFormat
from spanferry.sources.files.formats.phoenix import PhoenixFormat
from spanferry.sources.files.formats.tempo import TempoFormat
from spanferry.sources.files.formats.zipkin import ZipkinFormat

FORMATS: tuple[type[FileFormat], ...] = (
    OtlpFormat,
    TempoFormat,
    JaegerFormat,
    MlflowFormat,
    ConsoleFormat,
    PhoenixFormat,
    LangSmithFormat,
    LangfuseFormat,
    CloudWatchFormat,
    FlatFormat,
    ZipkinFormat,
)
