"""Where each value was written, so that an error can point there."""

from collections.abc import Iterable

from spanferry.errors import SettingsError

KeyPath = tuple[str, ...]


class Places:
    def __init__(self) -> None:
        self.lines: dict[KeyPath, str] = {}  # "FILE:LINE"
        self.overrides: dict[KeyPath, str] = {}  # the variable or argument that beat the file

    def describe(self, path: KeyPath) -> str:
        if path in self.overrides:
            return self.overrides[path]
        prefixes = (path[:length] for length in range(len(path), -1, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), "")
        return ": ".join(filter(None, [line, ".".join(path)]))

    def error(self, path: KeyPath, problem: str) -> SettingsError:
        return SettingsError(one_line(f"{self.describe(path)}: {problem}"))


def one_line(text: str) -> str:
    """Also shows the invisible characters that make a key look right and be wrong."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def nearest(word: str, valid: Iterable[str]) -> str | None:
    import difflib

    matches = difflib.get_close_matches(word.lower(), list(valid), n=1)
    return matches[0] if matches else None


def suggest(word: str, valid: Iterable[str]) -> str:
    names = list(valid)
    match = nearest(word, names)
    return f"did you mean {match}?" if match else f"use one of {', '.join(names)}"
