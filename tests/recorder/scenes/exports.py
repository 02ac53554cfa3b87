"""Divides the exports of one process among the scenes that it played."""

_LEVELS = [("resourceSpans", "resourceLogs"), ("scopeSpans", "scopeLogs"), ("spans", "logRecords")]


def begun_between(exports, start_ms, end_ms):
    """Return the exports with only the spans and log records that began in this time, in the same batches.

    A span that is exported late, such as that of an abandoned stream, thus stays with its scene.
    """

    def kept(nodes, levels):
        if not levels:
            return [record for record in nodes if start_ms <= _begun_ms(record) < end_ms]
        pruned = ((n, key, kept(n[key], levels[1:])) for n in nodes for key in levels[0] if key in n)
        return [node | {key: children} for node, key, children in pruned if children]

    return kept(exports, _LEVELS)


def _begun_ms(record):
    return int(record.get("startTimeUnixNano") or record["observedTimeUnixNano"]) / 1e6
