"""Records where each value was written, so that an error can point there."""

from spanferry.diagnostics.formatting import printable
from spanferry.errors import SettingsError

KeyPath = tuple[str, ...]


class KeyLocations:
    """A record of the line, variable or argument that set each key."""

    def __init__(self) -> None:
        self.lines: dict[KeyPath, str] = {}  # "FILE:LINE"
        self.overrides: dict[KeyPath, str] = {}  # the variable or argument that overrode the file

    def describe(self, path: KeyPath) -> str:
        if path in self.overrides:
            return self.overrides[path]
        prefixes = (path[:length] for length in range(len(path), -1, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), "")
        return ": ".join(filter(None, [line, ".".join(path)]))

    def error(self, path: KeyPath, problem: str) -> SettingsError:
        # Escaping also shows the invisible characters that make a wrong key look right.
        return SettingsError(printable(f"{self.describe(path)}: {problem}"))
