"""Takes the recording machine's paths and identity out of an export."""

import base64
import json
import re
import socket
import sys
from pathlib import Path

import msgspec

from tests.recorder.evidence import unpacked

_IDENTITY = {"host.name": "app-host", "host.id": "app-host-id", "process.owner": "app"}


def scrubbed(export, app, installed):
    """Return the export as if it had run in /app on a host named app-host."""
    places = {app: "/app", installed: "/app/env", sys.base_prefix: "/usr/local", Path.home(): "/home/app"}
    places = {str(real): shown for real, shown in places.items() if str(real) not in ("/", "/usr")}
    places |= {socket.gethostname(): _IDENTITY["host.name"], app.name: "app"}
    longest_first = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    # A name counts only whole, which it also is after an escaped line break or tab.
    whole = re.compile(rf"(?:(?<![\w.-])|(?<=\\[nt]))(?:{longest_first})(?![\w-])")

    def replaced(node):
        if isinstance(node, dict):
            return {key: replaced(child) for key, child in node.items()}
        if isinstance(node, list):
            return list(map(replaced, node))
        return whole.sub(lambda found: places[found[0]], node) if isinstance(node, str) else node

    def scrub(node):
        if node.get("key") in _IDENTITY:
            node["value"] = {"stringValue": _IDENTITY[node["key"]]}
        for field in node.keys() & {"stringValue", "message", "name"}:
            node[field] = replaced(node[field])
        if (packed := unpacked(node)) and replaced(packed) != packed:
            node["bytesValue"] = base64.b64encode(msgspec.msgpack.encode(replaced(packed))).decode()
        return node

    return json.loads(json.dumps(export), object_hook=scrub)
