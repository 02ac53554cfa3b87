"""The dialect of OpenTelemetry's general attributes, which any span may have."""

from spanferry.translation.dialects.dialect import Dialect, KeyTable

DIALECT = Dialect(
    name="",  # these keys alone do not make a span a GenAI span
    key_prefixes=("",),
    scope_prefixes=("",),
    keys=KeyTable(
        session=("session.id",),
        user=("user.id", "enduser.id", "enduser.pseudo.id"),
        metadata=("metadata",),
        deck=("bf.deck.name",),
        url=("url.full", "http.url"),
        host=("server.address",),
        port=("server.port",),
        error_type=("error.type",),
        error_message=("error.message", "exception.message"),
        http_status=("http.response.status_code", "http.status_code"),
    ),
)
