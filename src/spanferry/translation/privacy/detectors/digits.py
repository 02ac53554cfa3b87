"""What the patterns for card and phone numbers share."""

# A number that is part of an id, a decimal or a longer number is neither.
START = r"(?<![A-Za-z0-9])(?<![0-9][._-])(?<![0-9a-f]{4}-)"
END = r"(?![A-Za-z0-9_]|\.[0-9]|-[0-9a-f]{4})"


def digits_of(text: str) -> str:
    return "".join(filter(str.isdigit, text))
