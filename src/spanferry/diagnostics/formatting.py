"""These functions format counts, times and untrusted text for people to read."""

from datetime import UTC, datetime


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, as in "1 call" or "2,000 calls"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def utc(time_ns: int) -> str:
    """Return the time in ISO 8601, in UTC and to the millisecond."""
    return f"{datetime.fromtimestamp(time_ns // 10**9, UTC):%Y-%m-%dT%H:%M:%S}.{time_ns // 10**6 % 1000:03}Z"


def duration(seconds: float) -> str:
    if seconds < 1:
        return f"{seconds * 1000:.0f} ms"
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def printable(text: str) -> str:
    """Escape control characters, so that text from a span cannot control a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
