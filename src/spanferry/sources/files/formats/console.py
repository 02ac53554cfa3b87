"""Reads what the SDKs' console exporters print, amid the application's other output."""

import re

from spanferry.sources.files.formats.base import has_signature
from spanferry.sources.files.formats.flat import JAVASCRIPT_CONSOLE, FlatFormat
from spanferry.sources.files.json_stream.node_objects import NODE_RECORD
from spanferry.sources.files.records import RawRecord, TableRow

_OPENING = re.compile(r'\{\s*"(?:name": ".*",\s*"context"|name": .*\n|body":|resource)|\{\s*$')


class ConsoleFormat(FlatFormat):
    """This format is the output of `ConsoleSpanExporter` and of its counterpart for log records."""

    name = "console"
    signatures = ("context kind start_time", "body severity_number trace_flags", JAVASCRIPT_CONSOLE)
    allows_other_output = True

    def recognises(self, record: RawRecord) -> bool:
        return not isinstance(record, TableRow) and has_signature(record, *self.signatures)

    def is_damaged_record(self, start: str) -> bool:
        return bool(_OPENING.match(start) or NODE_RECORD.match(start))
