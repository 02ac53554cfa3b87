"""Whose a step is. Steps of different sessions or users are kept apart."""

from functools import lru_cache
from zlib import crc32

from msgspec import Struct

from spanferry.model.calls import Context


class Owner(Struct, frozen=True, gc=False):
    """Checksums of the session and the user that the application named. The ids may be personal data."""

    session: int | None = None
    user: int | None = None

    def is_other_user(self, other: "Owner") -> bool:
        return differ(self.user, other.user)

    def is_other_session(self, other: "Owner") -> bool:
        return differ(self.session, other.session)

    def is_same_session(self, other: "Owner") -> bool:
        return same(self.session, other.session)


NOBODY = Owner()


def owner_of(context: Context | None) -> Owner:
    if context is None or not (context.session_id or context.user_id):
        return NOBODY
    return _owner(context.session_id, context.user_id)


@lru_cache(256)  # the steps of a session then share one
def _owner(session_id: str | None, user_id: str | None) -> Owner:
    return Owner(checksum(session_id), checksum(user_id))


def checksum(text: str | None) -> int | None:
    return crc32(text.encode()) if text else None


def same(a: object, b: object) -> bool:
    """Whether both are known, and equal."""
    return a is not None and a == b


def differ(a: object, b: object) -> bool:
    """Whether both are known, and not equal."""
    return a is not None and b is not None and a != b
