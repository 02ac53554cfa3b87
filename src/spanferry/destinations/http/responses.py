"""A request ends in a response or in an error. Neither type imports httpx, which is slow to load."""

from collections.abc import Sequence

from msgspec import Struct

from spanferry.model.payloads import Verdict

Headers = Sequence[tuple[bytes, bytes]]


class HttpResponse(Struct):
    """A server's response, with as much of its body as was read."""

    status: int
    headers: Headers
    body: bytes
    complete: bool  # false if the body was cut at the limit
    credentials: Headers  # the request's, to be kept out of any quotation

    def header(self, name: bytes) -> str | None:
        return next((value.decode("latin-1") for key, value in self.headers if key.lower() == name), None)

    def __repr__(self) -> str:
        return f"HttpResponse({self.status})"


class NoResponseError(Exception):
    """A request got no response. `cause` is a library's or a server's text, and may hold credentials."""

    def __init__(self, verdict: Verdict, problem: str, remedy: str, cause: str = "") -> None:
        super().__init__(problem)
        self.verdict = verdict
        self.problem = problem
        self.remedy = remedy
        self.cause = cause
