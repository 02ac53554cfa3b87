"""Every format. A record that fits several is read as the first."""

from spanferry.sources.files.formats.console import Console
from spanferry.sources.files.formats.jaeger import Jaeger
from spanferry.sources.files.formats.langfuse import Langfuse
from spanferry.sources.files.formats.langsmith import LangSmith
from spanferry.sources.files.formats.mlflow import Mlflow
from spanferry.sources.files.formats.otlp import Otlp
from spanferry.sources.files.formats.phoenix import Phoenix
from spanferry.sources.files.formats.tempo import Tempo
from spanferry.sources.files.formats.zipkin import Zipkin
from spanferry.sources.files.records import Format

FORMATS: tuple[type[Format], ...] = (
    Otlp,
    Tempo,
    Jaeger,
    Mlflow,
    Console,
    Phoenix,
    LangSmith,
    Langfuse,
    Zipkin,
)
