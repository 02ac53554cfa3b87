"""Runs a command in a Linux network namespace, where it can reach nothing but the given loopback servers.

This file also runs as a script inside the namespace. There it listens on the servers' ports, passes the
listening sockets out to the recorder, and becomes the command.
"""

import os
import selectors
import socket
import subprocess
import sys
import time
from contextlib import ExitStack


def run_isolated(command, servers, *, timeout, **options):
    """Return the command's exit status. The options are those of `subprocess.Popen`."""
    ports = ",".join(str(server.server_port) for server in servers)
    with ExitStack() as stack:
        ours, theirs = map(stack.enter_context, socket.socketpair())
        entry = [sys.executable, "-I", __file__, str(theirs.fileno()), ports]
        unshare = ["unshare", "--net", "--map-root-user", *entry, *command]
        process = stack.enter_context(subprocess.Popen(unshare, pass_fds=[theirs.fileno()], **options))
        stack.callback(process.kill)
        theirs.close()
        selector = stack.enter_context(selectors.DefaultSelector())
        # No sockets arrive if the namespace could not be made, and the status then says so.
        for descriptor, server in zip(socket.recv_fds(ours, 1, len(servers))[1], servers, strict=False):
            selector.register(
                stack.enter_context(socket.socket(fileno=descriptor)), selectors.EVENT_READ, server
            )
        deadline = time.monotonic() + timeout
        while process.poll() is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(command, timeout)
            for key, _ in selector.select(0.05):
                key.data.process_request(*key.fileobj.accept())
        return process.returncode


def _enter(descriptor, ports, *command):
    subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
    listeners = [socket.create_server(("127.0.0.1", int(port))) for port in ports.split(",")]
    with socket.socket(fileno=int(descriptor)) as recorder:
        socket.send_fds(recorder, [b"."], [listener.fileno() for listener in listeners])
    os.execvp(command[0], command)


if __name__ == "__main__":
    _enter(*sys.argv[1:])
