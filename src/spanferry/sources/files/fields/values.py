"""Fields of any type, as the values that a span may hold."""

import json
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from spanferry.model.telemetry import Attributes
from spanferry.otlp.fields import MAX_DEPTH, valid_text
from spanferry.sources.files.literals import parse
from spanferry.sources.files.records import Record, is_list

_WHOLE_NUMBER = re.compile(r"(\d{1,3}(?:[,.'’ \xa0\u202f]\d{3}){1,4}|\d{1,15})(?:[.,]00?)?")


def attributes_of(fields: Mapping[Any, Any]) -> dict[str, Any]:
    """As an instrumentation would have set them: no empty values, and objects as JSON."""
    return {text_of(key): _value(value) for key, value in fields.items() if key and _is_set(value)}


def resource_of(fields: Mapping[Any, Any]) -> Attributes:
    """Spans of one resource share one object, as those of a request do."""
    return _shared_resource(_json(attributes_of(fields)))


def text_of(value: Any) -> str:
    if isinstance(value, str):
        return valid_text(value)
    return _json(value) if _is_set(value) else ""


def plain(value: Any, room: int = MAX_DEPTH) -> Any:
    """A value that keeps its structure, as a log record's body does."""
    if room and isinstance(value, dict):
        return {text_of(key): plain(item, room - 1) for key, item in value.items()}
    if room and is_list(value):
        return [plain(item, room - 1) for item in value]
    return value if value is None or _is_number(value) else text_of(value)


def count_of(value: Any) -> int | None:
    """A count has no fraction, so `1.571` and `1,571` are both thousands, and `1571.0` is not."""
    if isinstance(value, str):
        match = _WHOLE_NUMBER.fullmatch(value.strip())
        return int(re.sub(r"\D", "", match[1])) if match else None
    return int(value) if type(value) in (int, float) and 0 <= value < 2**63 else None


def object_of(value: Any) -> Record:
    """An object, which a table or a database may have turned into text. Anything else is an empty one."""
    value = parse(value) if isinstance(value, str) else value
    return value if isinstance(value, dict) else {}


def objects_of(value: Any) -> list[Record]:
    """Likewise, the objects in a short list."""
    value = parse(value) if isinstance(value, str) else value
    return [item for item in value if isinstance(item, dict)] if is_list(value) else []


def _is_set(value: Any) -> bool:
    return value is not None and value == value  # pandas writes NaN for a gap


def _value(value: Any) -> Any:
    if _is_number(value):
        return value
    if isinstance(value, list) and all(isinstance(item, str) or _is_number(item) for item in value):
        return [_value(item) for item in value]
    return text_of(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, float) or (isinstance(value, int) and -(2**63) <= value < 2**63)


def _json(value: Any) -> str:
    return valid_text(json.dumps(value, ensure_ascii=False, default=list))


@lru_cache(maxsize=256)
def _shared_resource(text: str) -> Attributes:
    return json.loads(text)  # type: ignore[no-any-return]
