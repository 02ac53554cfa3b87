"""These samples hold one call under one root, in each layout that the tools write."""

import base64
import csv
import io
import json
from functools import reduce

from tests.otlp import samples
from tests.otlp.samples import base64_ids, respell, snake_case
from tests.sources.files import traces

TRACE, ROOT, CALL = "0af7651916cd43dd8448eb211c80319c", "00f067aa0ba902b7", "b7ad6b7169203331"
START, END = "2026-01-05T12:00:00.250Z", "2026-01-05T12:00:01.750Z"
START_NS, END_NS = traces.START_NS + 250 * 10**6, traces.START_NS + 1750 * 10**6
QUESTION = [{"role": "user", "content": 'Is "Zürich" far; or near?\nSay so.'}]
ANSWER = {"role": "assistant", "content": "Near."}
CONTEXT = {"session.id": "s-1", "user.id": "u-1"}

FACTS = {
    "times": [START, END],
    "session.id": "s-1",
    "user.id": "u-1",
    "llm.model": "gpt-4o",
    "llm.usage.input_tokens": 1200,
    "llm.usage.output_tokens": 30,
    "llm.usage.cached_input_tokens": 1000,
    "messages": QUESTION,
    "llm.response.content": [{"type": "text", "text": "Near."}],
}

ATTRIBUTES = {
    "openinference.span.kind": "LLM",
    "llm.model_name": "gpt-4o",
    "llm.token_count.prompt": 1200,
    "llm.token_count.completion": 30,
    "llm.token_count.prompt_details.cache_read": 1000,
    **{f"llm.input_messages.0.message.{key}": value for key, value in QUESTION[0].items()},
    **{f"llm.output_messages.0.message.{key}": value for key, value in ANSWER.items()},
}
SPANS = [(CALL, ROOT, ATTRIBUTES), (ROOT, None, CONTEXT)]
COMPLETION = {
    "object": "chat.completion",
    "model": "gpt-4o",
    "choices": [{"index": 0, "message": ANSWER}],
    "usage": {
        "prompt_tokens": 1200,
        "completion_tokens": 30,
        "prompt_tokens_details": {"cached_tokens": 1000},
    },
}


def lines(records, **options):
    return "".join(json.dumps(record, **options) + "\n" for record in records)


def table(records, cell=lambda value: value if isinstance(value, str) else json.dumps(value)):
    text = io.StringIO()
    writer = csv.DictWriter(text, dict.fromkeys(key for record in records for key in record))
    writer.writeheader()
    writer.writerows({k: "" if v is None else cell(v) for k, v in record.items()} for record in records)
    return text.getvalue()


def as_protobuf(request):
    return b"".join(samples.as_protobuf(request))


def framed(*requests):
    return b"".join(len(request).to_bytes(4) + request for request in requests)


def _otlp_spans():
    return [
        {"traceId": TRACE, "spanId": span, "parentSpanId": parent or "", "name": "step"}
        | {"startTimeUnixNano": str(START_NS), "endTimeUnixNano": str(END_NS)}
        | {"attributes": traces.pairs(attributes)}
        for span, parent, attributes in SPANS
    ]


def _otlp():
    whole, parts = traces.request(_otlp_spans()), [traces.request([span]) for span in _otlp_spans()]
    metrics = {"resourceMetrics": [{"scopeMetrics": []}]}
    return {
        "document": whole,
        "lines among metrics": lines([parts[0], metrics, parts[1]]),
        "array": parts,
        "base64 ids": respell(whole, base64_ids),
        "snake case": respell(whole, snake_case),
        "jaeger's api v3": {"result": whole},
        "protobuf": as_protobuf(whole),
        "protobuf joined": b"".join(map(as_protobuf, parts)),
        "frames": framed(*map(as_protobuf, parts), b""),
        "frames of json": framed(*(json.dumps(part).encode() for part in parts)),
    }


def _tempo():
    groups = traces.request(_otlp_spans())["resourceSpans"]
    short = [
        span | {key: span[key].lstrip("0") for key in span if key.endswith("Id")} for span in _otlp_spans()
    ]
    return {
        "grafana": {"batches": [{"resource": {}, "instrumentationLibrarySpans": [{"spans": short}]}]},
        "api v1": respell({"batches": groups}, base64_ids),
        "api v2": respell({"trace": {"resourceSpans": groups}, "metrics": {}}, base64_ids),
    }


def _jaeger():
    spans = [
        {"traceID": TRACE, "spanID": span, "operationName": "step", "processID": "p1"}
        | {"startTime": START_NS // 1000, "duration": 1_500_000}
        | {"references": [{"refType": "CHILD_OF", "traceID": TRACE, "spanID": parent}] if parent else []}
        | {"tags": [{"key": key, "value": value} for key, value in attributes.items()]}
        for span, parent, attributes in SPANS
    ]
    trace = {"traceID": TRACE, "spans": spans, "processes": {"p1": {"serviceName": "shop", "tags": []}}}
    return {
        "download": {"data": [trace], "total": 0, "errors": None},
        "one trace": trace,
        "spans with their process": lines(span | {"process": {"serviceName": "shop"}} for span in spans),
    }


def _zipkin():
    spans = [
        {"traceId": TRACE, "id": span, "name": "step", "timestamp": START_NS // 1000, "duration": 1_500_000}
        | {"localEndpoint": {"serviceName": "shop"}, "tags": {k: str(v) for k, v in attributes.items()}}
        | ({"parentId": parent} if parent else {})
        for span, parent, attributes in SPANS
    ]
    return {"trace": spans, "search": [spans]}


def _console():
    call, root = (
        json.dumps(
            {"name": "step", "context": {"trace_id": f"0x{TRACE}", "span_id": f"0x{span}"}}
            | {"kind": "SpanKind.CLIENT", "parent_id": parent and f"0x{parent}"}
            | {"start_time": START, "end_time": END, "attributes": attributes},
            indent=4,
        )
        for span, parent, attributes in SPANS
    )
    noisy = f'INFO: started\n{{"level": "info"}}\n{call}\n[1/2] {{half\nThinking...{root}\nBye'
    return {
        "amid other lines": noisy,
        "docker compose": "".join(f"shop-1  | {line}\n" for line in noisy.splitlines()),
        "kubectl": "".join(f"{START} {line}\n" for line in noisy.splitlines()),
    }


def _spans():
    plain = [
        {"trace_id": TRACE, "span_id": span, "parent_span_id": parent, "name": "step", "start_time": START}
        | {"end_time": END, "attributes": attributes}
        for span, parent, attributes in SPANS
    ]
    rows = [
        {
            "Timestamp": START,
            "TraceId": TRACE,
            "SpanId": span,
            "ParentSpanId": parent or "",
            "SpanName": "step",
        }
        | {"SpanAttributes": {key: str(value) for key, value in attributes.items()}, "Duration": "1500000000"}
        for span, parent, attributes in SPANS
    ]
    wide = [
        {"trace.trace_id": TRACE, "trace.span_id": span, "trace.parent_id": parent, "name": "step"}
        | {"Timestamp": START, "duration_ms": 1500.0, **attributes}
        for span, parent, attributes in SPANS
    ]
    return {
        "list": plain,
        "csv": table(plain),
        "pairs": [span | {"attributes": traces.pairs(span["attributes"])} for span in plain],
        "wide table": table(wide).replace(",1200,", ',"1,200",'),
        "clickhouse json": {"meta": [{"name": name} for name in rows[0]], "data": rows, "rows": 2},
        "clickhouse compact": {"meta": [{"name": n} for n in rows[0]], "data": [[*r.values()] for r in rows]},
        "clickhouse columns": {name: [row[name] for row in rows] for name in rows[0]},
        "clickhouse json type": lines(
            row | {"SpanAttributes": _nested(row["SpanAttributes"])} for row in rows
        ),
    }


def _nested(attributes):
    root = {}
    for key, value in attributes.items():
        *path, last = key.split(".")
        reduce(lambda node, name: node.setdefault(name, {}), path, root)[last] = value
    return root


def _cloudwatch():
    spans = [
        span | {"attributes": attributes, "resource": {"attributes": {"service.name": "shop"}}}
        for span, (_, _, attributes) in zip(_otlp_spans(), SPANS, strict=True)
    ]
    events = [{"id": "1", "timestamp": START_NS // 10**6, "message": json.dumps(span)} for span in spans]
    results = [{"@timestamp": START, "@message": span} for span in spans]
    columns = [
        {key: value for key, value in span.items() if isinstance(value, str)}
        | {f"attributes.{key}": str(value) for key, value in span["attributes"].items()}
        for span in spans
    ]

    def query(rows):
        cells = [[{"field": name, "value": value} for name, value in row.items()] for row in rows]
        return json.dumps({"results": cells, "statistics": {}, "status": "Complete"}, indent=4)

    return {
        "lines": lines(spans),
        "filter-log-events": json.dumps({"events": events, "searchedLogStreams": []}, indent=4),
        "other keys": {"nextToken": "n", "events": [event | {"region": "eu"} for event in events]},
        "subscription": {"messageType": "DATA_MESSAGE", "logGroup": "aws/spans", "logEvents": events},
        "insights": query({"@message": json.dumps(span), "@ptr": "Cm"} for span in spans),
        "insights fields": query(columns),
        "insights download": results,
        "insights csv": table(results).replace("@message", "@Message"),
        "s3": "".join(f"{START} {json.dumps(span)}\n" for span in spans),
        "tail": "".join(f"{START[:-1]}000+00:00 default {json.dumps(span)}\n" for span in spans),
    }


def _phoenix():
    common = {"name": "step", "start_time": START, "end_time": END, "status_code": "OK"}
    rest = [
        common
        | {"id": "U3Bhbjox", "context": {"trace_id": TRACE, "span_id": span}, "parent_id": parent}
        | {"span_kind": "LLM" if parent else "CHAIN"}
        | {"attributes": {key: value for key, value in attributes.items() if not key.endswith(".kind")}}
        for span, parent, attributes in SPANS
    ]
    nested = {key: value for key, value in ATTRIBUTES.items() if "_messages" not in key} | {
        f"llm.{side}_messages": [{f"message.{key}": value for key, value in message.items()}]
        for side, message in (("input", QUESTION[0]), ("output", ANSWER))
    }
    rows = [
        common
        | {"context.trace_id": TRACE, "context.span_id": span, "parent_id": parent}
        | {f"attributes.{key}": attributes.get(key) for key in nested | CONTEXT}
        for span, parent, attributes in [(CALL, ROOT, nested), SPANS[1]]
    ]
    empty = dict.fromkeys(("string_value", "int_value", "bool_value", "double_value", "array_value"))
    otlp = respell(_otlp_spans(), snake_case)
    for pair in (pair for span in otlp for pair in span["attributes"]):
        pair["value"] = empty | pair["value"]
    return {
        "rest": {"data": rest, "next_cursor": None},
        "rest as otlp": {
            "data": [span | {"events": None, "kind": None} for span in otlp],
            "next_cursor": None,
        },
        "download": lines(rest),
        "download as otlp": {"resource_spans": [{"scope_spans": [{"spans": otlp}]}]},
        "command line": [{"traceId": TRACE, "spans": rest, "rootSpan": rest[1], "startTime": START}],
        "records": [row | {"start_time": START_NS // 10**6, "end_time": END_NS // 10**6} for row in rows],
        "by column": {key: {row["context.span_id"]: row[key] for row in rows} for key in rows[0]},
        "split": {"columns": list(rows[0]), "index": [0, 1], "data": [list(row.values()) for row in rows]},
        "csv": table(rows, cell=str),
    }


def _langfuse():
    context = {"sessionId": "s-1", "userId": "u-1"}
    trace = {"id": TRACE, "timestamp": START, "name": "ask", "tags": []} | context
    call = {"id": CALL, "traceId": TRACE, "type": "GENERATION", "startTime": START, "endTime": END}
    call |= {"parentObservationId": None, "model": "gpt-4o", "input": QUESTION, "output": ANSWER}
    call |= {"usageDetails": {"input": 200, "input_cached_tokens": 1000, "output": 30, "total": 1230}}
    as_text = call | context | {key: json.dumps(call[key]) for key in ("input", "output")}
    enriched = {"provided_model_name" if key == "model" else key: value for key, value in as_text.items()}
    stored = respell([enriched], snake_case)[0] | {"start_time": "2026-01-05 12:00:00.250000"}
    score = {"id": "x", "timestamp": START, "trace_id": TRACE, "name": "fit", "value": 1}
    score |= {"source": "API", "data_type": "NUMERIC", "session_id": None}
    manifest = {"version": 1, "projectId": "p", "exportSource": "EVENTS", "tables": [], "files": []}
    return {
        "download": {"trace": trace, "observations": [call]},
        "download with a nested copy": {"trace": trace | {"observations": [call]}, "observations": [call]},
        "download without the trace": {"observations": [as_text], "scores": [score]},
        "api trace": trace | {"observations": [call]},
        "api lists": lines([{"data": [call], "meta": {}}, {"data": [trace | {"observations": [CALL]}]}]),
        "api v2": {"data": [as_text], "meta": {"cursor": None}},
        "table": [enriched],
        "table as csv": table([enriched]),
        "table as csv of json": table([call | context], cell=json.dumps),
        "blob storage": lines([manifest, score, stored]),
        "blob storage as csv": table([stored]),
    }


def _langsmith():
    root_id, call_id = "0af76519-16cd-43dd-8448-eb211c80319c", "7c9e6679-7425-40de-944b-e07fc1f90ae7"
    common = {"trace_id": root_id, "name": "step", "start_time": START[:-1], "end_time": END[:-1]}
    metadata = {"thread_id": "s-1", "user_id": "u-1"}
    root = common | {"id": root_id, "run_type": "chain", "extra": {"metadata": metadata}}
    root |= {"dotted_order": f"20260105T120000250000Z{root_id}", "session_id": "the-project"}
    post = {"id": call_id, "run_type": "llm", "inputs": {"model": "gpt-4o", "messages": QUESTION}}
    call = common | post | {"parent_run_id": root_id, "outputs": COMPLETION}
    patch = {"id": call_id, "dotted_order": f"{root['dotted_order']}.20260105T120000250000Z{call_id}"}
    patch |= {"end_time": END, "outputs": COMPLETION, "inputs": None}
    post |= {"start_time": START, "dotted_order": patch["dotted_order"]}
    counted = call | {"outputs": {"choices": COMPLETION["choices"]}, "prompt_tokens": 1200}
    counted |= {"completion_tokens": 30, "prompt_token_details": {"cache_read": 1000}}
    renamed = [common | {"run_id": root_id, "run_type": "chain", "custom_metadata": metadata}]
    renamed += [{"run_id" if key == "id" else key: value for key, value in call.items()}]
    return {
        "flat": lines([call, root]),
        "nested": root | {"child_runs": [{k: v for k, v in call.items() if k != "parent_run_id"}]},
        "api": {"runs": [counted, root], "cursors": {"next": None}},
        "batches": lines([{"patch": [patch]}, {"post": [root, post], "patch": []}]),
        "post and patch": lines([patch | {"operation": "patch"}, root, post | {"operation": "post"}]),
        "command line": lines(renamed),
        "csv": table([root, call]),
    }


def _mlflow():
    own = {"mlflow.spanType": "CHAT_MODEL", "mlflow.traceRequestId": f"tr-{TRACE}"}
    own |= {"mlflow.spanInputs": {"model": "gpt-4o", "messages": QUESTION}, "mlflow.spanOutputs": COMPLETION}
    attributes = {key: json.dumps(value) for key, value in own.items()}
    context = {"mlflow.trace.session": "s-1", "mlflow.trace.user": "u-1"}
    old = {"name": "step", "context": {"trace_id": f"0x{TRACE}", "span_id": f"0x{CALL}"}, "parent_id": None}
    old |= {"start_time": START_NS, "end_time": END_NS, "status_code": "OK", "attributes": attributes}
    ids = {"trace_id": TRACE, "span_id": CALL}
    new = {key: base64.b64encode(bytes.fromhex(value)).decode() for key, value in ids.items()}
    new |= {"start_time_unix_nano": START_NS, "end_time_unix_nano": END_NS, "attributes": attributes}
    info = {"trace_id": f"tr-{TRACE}", "trace_metadata": context}
    trace = {"info": info, "data": {"spans": [new]}}
    return {
        "version 2": {"info": {"request_id": "1", "request_metadata": context}, "data": {"spans": [old]}},
        "version 3": trace,
        "command line": {"traces": [trace], "next_page_token": None},
        "api": {"trace": {"trace_info": info, "spans": [new | {"attributes": traces.pairs(attributes)}]}},
        "rows": lines([info | {"trace": json.dumps(trace), "spans": [new]}]),
        "csv": table([info | {"trace": f"Trace(trace_id=tr-{TRACE})", "spans": [new]}], cell=str),
    }


def _as_bytes(content):
    text = content if isinstance(content, str | bytes) else json.dumps(content)
    return text if isinstance(text, bytes) else text.encode()


_TOOLS = (
    _otlp,
    _tempo,
    _jaeger,
    _zipkin,
    _console,
    _phoenix,
    _langfuse,
    _langsmith,
    _mlflow,
    _spans,
    _cloudwatch,
)
LAYOUTS = {
    f"{tool.__name__[1:]}: {name}": _as_bytes(content) for tool in _TOOLS for name, content in tool().items()
}
