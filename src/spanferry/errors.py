"""Defines spanferry's exceptions.

Each message is one line that names the cause and, where there is one, the remedy.
"""


class SpanferryError(Exception):
    """The base of all errors that the user can act on, which are shown without a traceback."""


class SettingsError(SpanferryError, ValueError):
    """This error means that a setting is wrong or missing."""


class InputError(SpanferryError):
    """This error means that a request, a file or one record of a file cannot be read."""


class StateError(SpanferryError):
    """This error means that the state folder or the Kafka cluster cannot be used."""


class UnavailableError(SpanferryError):
    """This error means that nothing can be stored right now. The same data may be submitted again."""

    def __init__(self, message: str, retry_after: float = 5.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after
