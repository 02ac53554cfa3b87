"""The versions of the durable formats. Raise one only for a change that an older reader must not ignore."""

from spanferry.errors import StateError

FRAGMENT_VERSION = 1
CHECKPOINT_VERSION = 1
STATE_VERSION = 1  # the state file's `user_version`, and that of queued payloads and dead letters
KAFKA_VERSION = 1  # of an envelope, and of the record in it


class NewerFormatError(StateError):
    """The error for stored data that a later release wrote."""

    def __init__(self, what: str, version: int, supported: int) -> None:
        super().__init__(
            f"{what} has format {version}, from a newer spanferry; this one reads format {supported}. "
            "Upgrade spanferry, or use another state folder."
        )
