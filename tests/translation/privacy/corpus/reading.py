"""Reads the corpus. Its texts are made up and model-labelled.

The detectors were improved on `tuning/`. `held_out/` was written afterwards, and only measures them:
whoever fixes one of its misses must move it to `tuning/`, and write a new one.

Each line of a file is a text, and `##` starts a heading. In a text, `⏎` is a line break and `→` a tab. What
must be hidden stands between `«` and `»`. `⟨a32⟩` becomes 32 random characters of an alphabet, so no file
holds a key.
"""

import json
import re
import string
import uuid
from pathlib import Path
from random import Random
from typing import NamedTuple

_ALPHANUMERIC = string.ascii_letters + string.digits
_ALPHABETS = {
    "a": _ALPHANUMERIC,
    "A": string.ascii_uppercase + string.digits,
    "b": _ALPHANUMERIC + "+/",
    "B": string.ascii_uppercase + "234567",
    "d": string.digits,
    "h": "0123456789abcdef",
    "H": "0123456789ABCDEF",
    "l": string.ascii_letters,
    "n": string.ascii_lowercase + string.digits,
    "p": _ALPHANUMERIC + "!#%*+-@^_",  # of passwords
    "u": _ALPHANUMERIC + "-_",
    "x": "x",  # of placeholders
    "X": "X",
}
KINDS = ("keys", "secrets", "identities", "ordinary")
_PIECE = 5  # a value has leaked if this many of its characters in a row are left


def _numbered(text):
    return "".join(f"{number:6}\t{line}\n" for number, line in enumerate(text.split("\n"), 98))


# The forms in which a coding agent sends a text.
FORMS = {
    "plain": lambda text: text,
    "in JSON": lambda text: json.dumps({"output": text}),
    "in a diff": lambda text: "@@ -0,0 +1,9 @@\n" + "".join(f"+{line}\n" for line in text.split("\n")),
    "with line numbers, in JSON": lambda text: json.dumps({"output": _numbered(text)}),
}


class Sample(NamedTuple):
    """A text, with the values in it that must be hidden. A text with none must be kept as it is."""

    text: str
    values: list[str]

    def is_right(self, sent, masked):
        """Return whether `masked` is right for `sent`, which is the text in one of the forms."""
        if not self.values:
            return masked == sent
        if sent.startswith('{"output"'):
            masked = json.loads(masked)["output"]
        masked = re.sub(r"\[[A-Z_]+\]", "", masked)
        around = re.sub("|".join(map(re.escape, self.values)), " ", self.text)
        pieces = {
            each[at : at + _PIECE] for each in self.values for at in range(max(len(each) - _PIECE, 0) + 1)
        }
        return not any(piece in masked and piece not in around for piece in pieces)


def read_samples(part, kind):
    lines = (Path(__file__).parent / part / f"{kind}.txt").read_text("utf-8").splitlines()
    return [_sample(line) for line in lines if not line.startswith("## ")]


def _sample(line):
    random = Random(line)

    def fill(match):
        if match[1] == "uuid":
            return str(uuid.UUID(int=random.getrandbits(128), version=4))
        return "".join(random.choices(_ALPHABETS[match[1][0]], k=int(match[1][1:])))

    marked = re.sub("⟨(.+?)⟩", fill, line).replace("⏎", "\n").replace("→", "\t")
    return Sample(re.sub("[«»]", "", marked), re.findall("«(.+?)»", marked))
