"""Expands `${env:NAME}`, `${env:NAME:-default}` and `${file:PATH}` in a value."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

_REFERENCE = r"\$(\$?)\{([^{}]*)(\}?)"
_VARIABLE = r"(?s)(?:env:)?([A-Za-z_]\w*)(?::-(.*))?"
_MAX_FILE_BYTES = 1024 * 1024


class UnresolvedReferenceError(ValueError):
    """The reference is well formed, but what it names is not there."""


def expand(text: str, environ: Mapping[str, str]) -> str:
    """Return the text with its references replaced. Their values are not expanded, and `$${` gives `${`."""

    def resolve(match: re.Match[str]) -> str:
        escaped, reference, closed = match.groups()
        if escaped:
            return match[0][1:]
        if closed and reference.startswith("file:"):
            return _read_file(reference.removeprefix("file:"))
        if closed and (variable := re.fullmatch(_VARIABLE, reference)):
            name, default = variable.groups()
            value: str | None = environ.get(name) or default
            if value is None:
                raise UnresolvedReferenceError(f"the environment variable {name} is not set")
            return value
        raise ValueError(
            "expected ${env:NAME}, ${env:NAME:-default} or ${file:PATH}; write $${ for a plain ${"
        )

    return re.sub(_REFERENCE, resolve, text) if "${" in text else text


def _read_file(path: str) -> str:
    try:
        with Path(path).expanduser().open("rb") as stream:
            data = stream.read(_MAX_FILE_BYTES)
        text = data.decode(json.detect_encoding(data)).strip()
    except OSError as error:
        raise UnresolvedReferenceError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise ValueError(f"{path} is not UTF-8 text") from None
    if not text:
        raise UnresolvedReferenceError(f"{path} is empty")
    return text
