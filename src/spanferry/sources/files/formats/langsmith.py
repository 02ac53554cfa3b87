"""LangSmith's runs: flat, nested under `child_runs`, or in two halves, the post and the patch.

Each run becomes the span that LangSmith's own OTLP export would have sent.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from spanferry.errors import InputError
from spanferry.model.telemetry import Span
from spanferry.sources.files.fields import ids
from spanferry.sources.files.fields.spans import new_span
from spanferry.sources.files.fields.values import count_of, object_of, text_of
from spanferry.sources.files.literals import parse
from spanferry.sources.files.partial_records import Halves
from spanferry.sources.files.records import Format, Item, Location, Record, each, folded

_HALVES = ("post", "patch")
_UUID_LENGTH = 36


class LangSmith(Format):
    name = "langsmith"
    signatures = ("run_type start_time", "id dotted_order", "post patch")
    holders = ("child_runs", *_HALVES)

    def __init__(self) -> None:
        self._halves = Halves()

    def recognises(self, record: Record) -> bool:
        return super().recognises(record) or (len(record) == 1 and not record.keys().isdisjoint(_HALVES))

    def read(self, record: Record, place: Location) -> Iterator[Item]:
        if record.keys().isdisjoint(_HALVES):
            yield from self._read_run({}, record, place)
        for half in _HALVES:
            yield from each(record.get(half), place, partial(self._read_run, {"operation": half}))

    def finish(self) -> Iterator[Item]:
        for run, place in self._halves.joined():
            yield from each([run], place, lambda run, _: [_span(run)])

    def close(self) -> None:
        self._halves.close()

    def _read_run(self, inherited: Record, record: Record, place: Location) -> Iterator[Item]:
        run = inherited | folded(record)
        run["id"] = run.get("id") or run.get("runid")
        children = run.pop("childruns", None)
        yield from each([run], place, self._span_or_half)
        family = {"traceid": _trace(run), "parentrunid": run["id"]}
        children = parse(children) if isinstance(children, str) else children
        yield from each(children, place, partial(self._read_run, family))

    def _span_or_half(self, run: Record, place: Location) -> Iterator[Item]:
        essentials = [run.get(key) for key in ("runtype", "starttime", "endtime")]
        if not any(essentials) and run.keys().isdisjoint(("operation", "dottedorder")):
            raise InputError("the run has no type and no times")
        if run.get("operation") in _HALVES or not all(essentials):
            is_patch = run.get("operation") == "patch" or ("operation" not in run and "endtime" in run)
            self._halves.add(ids.span_id(run["id"]), is_patch, run, place)
        else:
            yield _span(run)


def _span(run: Record) -> Span:
    extra = object_of(run.get("extra"))
    metadata = object_of(extra.get("metadata") or run.get("custommetadata") or run.get("metadata"))
    parameters = object_of(extra.get("invocation_params"))
    error = text_of(run.get("error"))
    lineage = _lineage(run)
    return new_span(
        trace=_trace(run),
        span=run["id"],
        parent=run.get("parentrunid") or (lineage[-2] if len(lineage) > 1 else None),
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


def _lineage(run: Record) -> list[str]:
    """The ids from the root down to this run. Each step of `dotted_order` is a time, Z and an id."""
    steps = (step.partition("Z")[2] for step in text_of(run.get("dottedorder")).split("."))
    return [step for step in steps if len(step) == _UUID_LENGTH]


def _trace(run: Record) -> Any:
    return run.get("traceid") or next(iter(_lineage(run)), None) or run.get("parentrunid") or run["id"]


def _usage(run: Record) -> Record | None:
    """Its counts include cached tokens, and say 0 for "not known"."""
    counts = run | folded(object_of(run.get("tokenusage")))
    usage = {
        "input_tokens": count_of(counts.get("prompttokens")) or None,
        "output_tokens": count_of(counts.get("completiontokens")) or None,
        "total_tokens": count_of(counts.get("totaltokens")) or None,
        "input_token_details": object_of(counts.get("prompttokendetails")) or None,
        "output_token_details": object_of(counts.get("completiontokendetails")) or None,
    }
    return usage if any(usage.values()) else None
