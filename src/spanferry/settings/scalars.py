"""Parses one value. Its ValueErrors say what was expected, and never repeat the text."""

import re
from typing import Any, Literal, get_args, get_origin

from msgspec import Meta

from spanferry.settings.suggestions import nearest
from spanferry.settings.values import Secret

_NUMBER = r"(?:\d{1,18}(?:\.\d*)?|\.\d+)(?:e-\d+)?"
_SECONDS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1, "m": 60, "h": 3600, "d": 86400}
_MAX_SECONDS = 3650 * 86400  # longer waits overflow the system's timers
_BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in [("b", 1000), ("ib", 1024), ("i", 1024)]
}
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_scalar(text: str, kind: Any, meta: Meta | None) -> Any:
    if kind is str:
        return text
    text = text.strip()
    if kind is Secret:
        return Secret(text)
    if kind is bool:
        return _BOOLEANS[_choice(text, tuple(_BOOLEANS))]
    if get_origin(kind) is Literal:
        return _choice(text, get_args(kind))
    meta = meta or Meta()
    unit = (meta.extra or {}).get("unit")
    number = _duration(text) if unit == "duration" else _size(text) if unit == "size" else _number(text, kind)
    _check_range(number, meta)
    return number


def _choice(text: str, choices: tuple[str, ...]) -> str:
    if text.lower() in choices:
        return text.lower()
    match = nearest(text, choices)
    expected = f"expected {', '.join(choices[:-1])} or {choices[-1]}"
    raise ValueError(f"{expected}; did you mean {match}?" if match else expected)


def _duration(text: str) -> float:
    part = rf"({_NUMBER}) ?({'|'.join(_SECONDS)}) ?"
    if re.fullmatch(_NUMBER, text):
        text += "s"
    if not re.fullmatch(f"(?:{part})+", text):
        raise ValueError("expected a duration such as 250ms, 30s or 1h30m")
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in re.findall(part, text))
    if seconds > _MAX_SECONDS:
        raise ValueError("expected a duration of at most 3650d")
    return round(seconds, 9)


def _size(text: str) -> int:
    match = re.fullmatch(rf"({_NUMBER}) ?([a-z]*)", text.lower())
    if not match or match[2] not in _BYTES:
        raise ValueError("expected a size such as 512KiB, 64MiB or 1GB")
    return int(float(match[1]) * _BYTES[match[2]])


def _number(text: str, kind: Any) -> float:
    if kind is float and re.fullmatch(f"-?{_NUMBER}", text):
        return float(text)
    if re.fullmatch(r"-?\d{1,18}(?:_\d{3}){0,5}", text):
        return int(text)
    raise ValueError("expected a number" if kind is float else "expected a whole number")


def _check_range(number: float, meta: Meta) -> None:
    if meta.gt is not None and number <= meta.gt:
        raise ValueError(f"expected more than {meta.gt}")
    if meta.ge is not None and number < meta.ge:
        raise ValueError(f"expected at least {meta.ge}")
    if meta.lt is not None and number >= meta.lt:
        raise ValueError(f"expected less than {meta.lt}")
    if meta.le is not None and number > meta.le:
        raise ValueError(f"expected at most {meta.le}")
