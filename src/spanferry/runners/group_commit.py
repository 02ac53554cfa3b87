"""Group commit: batches that arrive together are stored in one write, which costs about the same for many."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial

from msgspec import Struct, field

from spanferry.diagnostics.registry import Diagnostics
from spanferry.errors import UnavailableError
from spanferry.model.telemetry import Batch
from spanferry.storage.formats.fragments import Fragments


class Submission(Struct):
    """A batch whose client waits to hear that it is stored."""

    batch: Batch
    stored: Future[None] = field(default_factory=Future)


def commit_together(
    submissions: Sequence[Submission],
    encode: Callable[[Batch], Fragments],
    write: Callable[[Fragments], None],
    diagnostics: Diagnostics,
) -> list[Batch]:
    """Write the batches, tell each client the outcome, and return the batches that are stored."""
    fragments: Fragments = []

    def add(batch: Batch) -> None:
        fragments.extend(encode(batch))

    encoded = []
    for each in submissions:
        if failure := run_guarded("store a batch", partial(add, each.batch), diagnostics):
            each.stored.set_exception(failure)
        else:
            encoded.append(each)
    failure = run_guarded("store a batch", partial(write, fragments), diagnostics) if fragments else None
    complete_futures([each.stored for each in encoded], failure)
    return [] if failure else [each.batch for each in encoded]


def run_guarded(action: str, work: Callable[[], object], diagnostics: Diagnostics) -> UnavailableError | None:
    """Do the work, and return what to tell a client if it fails. A bug is reported, and ends no thread."""
    try:
        work()
    except UnavailableError as error:
        return UnavailableError(str(error), error.retry_after)  # without the frames, which hold the batches
    except Exception as error:
        diagnostics.report_fault(action, error)
        return UnavailableError(f"spanferry could not {action}")
    return None


def complete_futures(futures: Iterable[Future[None]], failure: Exception | None) -> None:
    """End each future, with the failure if there is one."""
    for future in futures:
        if failure:
            future.set_exception(failure)
        else:
            future.set_result(None)
