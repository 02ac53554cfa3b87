"""Python loads this at start. It ends a scenario that reaches for anything but the recorder's two servers."""

import os
import sys

_ALLOWED = {("127.0.0.1", port) for port in os.environ["FENCE_PORTS"].split(",")}


def _fence(event, arguments):
    if event == "socket.getaddrinfo":
        address = arguments
    elif event == "socket.connect":
        address = arguments[1]
    else:
        return
    if not isinstance(address, tuple) or (address[0], str(address[1])) not in _ALLOWED:
        print(
            f"The scenario reached for {address}. Switch that off in its header.", file=sys.stderr, flush=True
        )
        os._exit(3)  # a library would swallow an exception


sys.addaudithook(_fence)
