"""Takes off what `docker compose logs` and `kubectl logs --timestamps --prefix` put before each line."""

import re
from collections.abc import Iterator

_PREFIX = (
    r"(?:[\w.-]{1,80} {1,80}\| |\[pod/[\w./-]{1,200}\] )?(?:\d{4}-\d\d-\d\dT[\d:.]{8,18}(?:Z|[+-][\d:]{5}) )?"
)
_LONGEST = 300
_BEFORE_JSON = re.compile(rf'^(?!\{{){_PREFIX}\{{(?:\r?$|"resource)'.encode(), re.M)
_AFTER_LINE_END = re.compile(rf"\n{_PREFIX}")


def has_prefixes(head: bytes) -> bool:
    return bool(_BEFORE_JSON.search(head))


def without_prefixes(texts: Iterator[str]) -> Iterator[str]:
    held, skip = "\n", 1  # a line end before the first line, which is left out again
    for text in texts:
        held += text
        cut = held.rfind("\n", -_LONGEST)  # this line's prefix may go on in the next text
        ready, held = (held[:cut], held[cut:]) if cut >= 0 else (held, "")
        if ready:
            yield _AFTER_LINE_END.sub("\n", ready)[skip:]
            skip = 0
    yield _AFTER_LINE_END.sub("\n", held)[skip:]
