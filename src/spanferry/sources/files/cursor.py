"""A window that moves along a text too long to hold."""

import re
from collections.abc import Iterator

WINDOW = 1 << 20
_OVERLAP = 1 << 10  # longer than anything that `seek` looks for


class Cursor:
    def __init__(self, texts: Iterator[str], line: int) -> None:
        self.text = ""
        self.pos = 0
        self.ended = False  # `text` reaches to the end of the file
        self._texts = texts
        self._dropped = 0
        self._line = line
        self._line_pos = 0

    @property
    def line(self) -> int:
        self._line += self.text.count("\n", self._line_pos, self.pos)
        self._line_pos = self.pos
        return self._line

    @property
    def offset(self) -> int:
        return self._dropped + self.pos

    def fill(self, size: int = WINDOW) -> None:
        """Have at least `size` characters ahead, if the file has them."""
        ahead = len(self.text) - self.pos
        if ahead >= size or self.ended:
            return
        self._line = self.line
        self._dropped += self.pos
        parts = [self.text[self.pos :]]
        self.text, self.pos, self._line_pos = "", 0, 0
        for text in self._texts:
            parts.append(text)
            ahead += len(text)
            if ahead >= size + WINDOW:
                break
        else:
            self.ended = True
        self.text = "".join(parts)

    def skip(self, run: re.Pattern[str]) -> str:
        """Move past a run of characters. Returns the next one, or "" at the end."""
        while True:
            self.fill()
            if match := run.match(self.text, self.pos):
                self.pos = match.end()
            if self.pos < len(self.text) or self.ended:
                return self.text[self.pos : self.pos + 1]

    def seek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move to the end of the next match, or else of the file."""
        while True:
            self.fill()
            if match := pattern.search(self.text, self.pos):
                self.pos = match.end()
                return match
            if self.ended:
                self.pos = len(self.text)
                return None
            self.pos = len(self.text) - _OVERLAP

    def ahead(self, size: int) -> str:
        return self.text[self.pos : self.pos + size]
