"""Every format. A record that fits several is read as the first."""

from spanferry.sources.files.formats.otlp import Otlp
from spanferry.sources.files.records import Format

FORMATS: tuple[type[Format], ...] = (Otlp,)
