"""Reads LangSmith's runs.

Each run becomes the span that LangSmith's own OTLP export would have sent.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Span
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.spans import new_span
from spanferry.sources.files.fields.values import count_of, object_of, parse_structure, text_of
from spanferry.sources.files.formats.base import FileFormat, read_each
from spanferry.sources.files.partial_records import PartialRecords
from spanferry.sources.files.records import Location, RawRecord, ReadResult, fold_keys

_OPERATIONS = ("post", "patch")
_UUID_LENGTH = 36


class LangSmithFormat(FileFormat):
    """This format is a run: flat, nested under `child_runs`, or in two parts, the post and the patch."""

    name = "langsmith"
    signatures = ("run_type start_time", "id dotted_order", "post patch")
    list_keys = ("child_runs", *_OPERATIONS)

    def __init__(self) -> None:
        self._parts = PartialRecords()

    def recognises(self, record: RawRecord) -> bool:
        return super().recognises(record) or (len(record) == 1 and not record.keys().isdisjoint(_OPERATIONS))

    def read(self, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        if record.keys().isdisjoint(_OPERATIONS):
            yield from self._read_run({}, record, location)
        for operation in _OPERATIONS:
            yield from read_each(
                record.get(operation), location, partial(self._read_run, {"operation": operation})
            )

    def finish(self) -> Iterator[ReadResult]:
        for run, location in self._parts.joined():
            yield from read_each([run], location, lambda run, _: [_span(run)])

    def close(self) -> None:
        self._parts.close()

    def _read_run(self, inherited: RawRecord, record: RawRecord, location: Location) -> Iterator[ReadResult]:
        run = inherited | fold_keys(record)
        run["id"] = run.get("id") or run.get("runid")
        children = run.pop("childruns", None)
        yield from read_each([run], location, self._span_or_part)
        inheritable = {"traceid": _trace(run), "parentrunid": run["id"]}
        children = parse_structure(children) if isinstance(children, str) else children
        yield from read_each(children, location, partial(self._read_run, inheritable))

    def _span_or_part(self, run: RawRecord, location: Location) -> Iterator[ReadResult]:
        essentials = [run.get(key) for key in ("runtype", "starttime", "endtime")]
        if not any(essentials) and run.keys().isdisjoint(("operation", "dottedorder")):
            raise InputError("the run has no type and no times")
        if run.get("operation") in _OPERATIONS or not all(essentials):
            is_patch = run.get("operation") == "patch" or ("operation" not in run and "endtime" in run)
            self._parts.add(ids.span_id(run["id"]), is_patch, run, location)
        else:
            yield _span(run)


def _span(run: RawRecord) -> Span:
    if not (run.get("runtype") or run.get("starttime")):
        raise InputError("the run has no type and no start time, as in a patch whose post is missing")
    extra = object_of(run.get("extra"))
    metadata = object_of(extra.get("metadata") or run.get("custommetadata") or run.get("metadata"))
    parameters = object_of(extra.get("invocation_params"))
    error = text_of(run.get("error"))
    path = _path_from_root(run)
    return new_span(
        trace=_trace(run),
        span=run["id"],
        parent=run.get("parentrunid") or (path[-2] if len(path) > 1 else None),
        name=run.get("name"),
        start=run.get("starttime"),
        end=run.get("endtime"),
        attributes={
            "langsmith.span.kind": text_of(run.get("runtype")).strip() or None,
            "langsmith.usage_metadata": None if "usage_metadata" in metadata else _usage(run),
            "gen_ai.prompt": _document(run.get("inputs")),
            "gen_ai.completion": _document(run.get("outputs")),
            "gen_ai.tool.call.id": extra.get("tool_call_id"),
            **{f"gen_ai.request.{key}": value for key, value in parameters.items()},
            **{f"langsmith.metadata.{key}": value for key, value in metadata.items()},
        },
        status="ERROR" if error or run.get("status") == "error" else None,
        message=error,
        # LangSmith's `session` is a project.
        resource={"service.name": run.get("sessionname") or metadata.get("LANGSMITH_PROJECT")},
    )


def _document(value: Any) -> Any:
    return object_of(value) or (None if value in ({}, "{}") else value)


def _path_from_root(run: RawRecord) -> list[str]:
    """Return the ids from the root to this run. Each step of `dotted_order` is a time, Z and an id."""
    steps = (step.partition("Z")[2] for step in text_of(run.get("dottedorder")).split("."))
    return [step for step in steps if len(step) == _UUID_LENGTH]


def _trace(run: RawRecord) -> Any:
    return run.get("traceid") or next(iter(_path_from_root(run)), None) or run.get("parentrunid") or run["id"]


def _usage(run: RawRecord) -> RawRecord | None:
    """Return the run's token counts, which include cached tokens, and have 0 for unknown."""
    counts = run | fold_keys(object_of(run.get("tokenusage")))
    usage = {
        "input_tokens": count_of(counts.get("prompttokens")) or None,
        "output_tokens": count_of(counts.get("completiontokens")) or None,
        "total_tokens": count_of(counts.get("totaltokens")) or None,
        "input_token_details": object_of(counts.get("prompttokendetails")) or None,
        "output_token_details": object_of(counts.get("completiontokendetails")) or None,
    }
    return usage if any(usage.values()) else None
