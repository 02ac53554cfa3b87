"""These functions open sockets and load certificates, with errors that name the cause and the remedy."""

import errno
import ipaddress
import os
import socket
import ssl
from pathlib import Path

from spanferry.errors import SettingsError
from spanferry.settings.addresses import split_address
from spanferry.settings.receivers import ServerTls


def bind(endpoint: str, flag: str) -> socket.socket:
    """Listen on HOST:PORT. `flag` is how the user would choose another."""
    if (parts := split_address(endpoint)) is None:
        raise SettingsError(f"{endpoint!r} is not an address to listen on: give {flag} HOST:PORT or off")
    host, port = parts
    try:
        found = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise SettingsError(
            f"cannot listen on {endpoint!r}: the host is unknown; give {flag} an address of this machine"
        ) from None
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    both_families = address[0] == "::" and socket.has_dualstack_ipv6()
    try:
        return socket.create_server(address, family=family, dualstack_ipv6=both_families)
    except OSError as error:
        raise SettingsError(f"cannot listen on {endpoint}: {_explain(error, flag)}") from None


def _explain(error: OSError, flag: str) -> str:
    if error.errno == errno.EADDRINUSE:
        return f"the port is in use; stop what holds it, or choose another with {flag} HOST:PORT"
    if error.errno == errno.EADDRNOTAVAIL:
        return f"this machine has no such address; give {flag} one that it has"
    cause = os.strerror(error.errno).lower() if error.errno else error
    return f"{cause}; choose another address with {flag} HOST:PORT"


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_loopback(address: str) -> bool:
    parts = split_address(address)
    return parts is not None and ipaddress.ip_address(parts[0]).is_loopback


def read_pem(path: str) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise SettingsError(f"cannot read the TLS file {path}: {error.strerror}; check the path") from None


def tls_context(tls: ServerTls) -> ssl.SSLContext:
    def refuse_password() -> str:  # else OpenSSL would ask on the terminal
        raise SettingsError(f"the TLS key {tls.key_file} is encrypted: give a key with no passphrase")

    for path in filter(None, (tls.cert_file, tls.key_file, tls.client_ca_file)):
        read_pem(path)  # ssl does not say which file is missing
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(tls.cert_file, tls.key_file, refuse_password)
    except ssl.SSLError:
        raise SettingsError(
            f"{tls.cert_file} and {tls.key_file} are not a TLS certificate and its key: "
            "give a matching pair in PEM as cert_file and key_file"
        ) from None
    if tls.client_ca_file is not None:
        try:
            context.load_verify_locations(tls.client_ca_file)
        except OSError:
            raise SettingsError(
                f"{tls.client_ca_file!r} holds no certificate: give the clients' CA in PEM as client_ca_file"
            ) from None
        context.verify_mode = ssl.CERT_REQUIRED
    return context
