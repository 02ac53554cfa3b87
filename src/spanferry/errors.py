"""The exception tree. Each message is one line that names the cause and, where there is one, the remedy."""


class SpanferryError(Exception):
    """Something that the user can act on, so it is shown without a traceback."""


class SettingsError(SpanferryError, ValueError):
    """A setting is wrong or missing."""


class InputError(SpanferryError):
    """A request, a file or one record of a file cannot be read."""


class StateError(SpanferryError):
    """The state folder or the Kafka cluster cannot be used."""


class UnavailableError(SpanferryError):
    """Nothing can be stored just now. The same data may be offered again."""

    def __init__(self, message: str, retry_after: float = 5.0) -> None:
        super().__init__(message)
        self.retry_after = retry_after
