"""Which `Host` headers the status page answers.

Any web page can point a name of its own at this machine, and would then be allowed to read the replies.
"""

import re
from collections.abc import Iterable
from ipaddress import ip_address

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::[0-9]*)?")


def _name(host: str) -> str | None:
    """Without the port, which a tunnel or a container changes."""
    match = _HOST.fullmatch(host.lower())
    return match and (match[1] or match[2])


class KnownHosts:
    def __init__(self, hosts: Iterable[str], *, exposed: bool) -> None:
        self._names = {"localhost", *filter(None, map(_name, hosts))}
        self._exposed = exposed

    def __contains__(self, host: str) -> bool:
        name = _name(host) or ""
        try:
            # Nobody can re-point an address, and a container's is not known ahead.
            return name in self._names or ip_address(name).is_loopback or self._exposed
        except ValueError:
            return False
