"""The counts on /metrics add up from intake to delivery, and agree with what was sent and received."""

import json
import re

from prometheus_client.parser import text_string_to_metric_families

from spanferry.diagnostics import metrics
from tests.support.chats import chat, hasty_config
from tests.support.processes import DATA, ROOT, wait_until
from tests.support.serving import Serve
from tests.support.stand_ins import BoltFoundry, CylestioCloud, Fault

RECORDINGS = [DATA / "recordings" / name for name in ("otel-openai", "vercel-ai", "doubled-langchain-openai")]
OUTCOME_METRICS = (
    "events_sent_total",
    "events_ignored_total",
    "events_dead_total",
    "events_dropped_total",
    "queue_size",
)


def scrape(serve):
    """Scrape /metrics, and return a function that sums the series with a given name and labels."""
    samples = [
        s for family in text_string_to_metric_families(serve.get("/metrics").text) for s in family.samples
    ]

    def total(name, **labels):
        values = [
            s.value for s in samples if s.name == f"spanferry_{name}" and labels.items() <= s.labels.items()
        ]
        assert values, f"there is no series {name} {labels}"
        return sum(values)

    return total


def spans_in(request):
    resources = json.loads(request)["resourceSpans"]
    return [span for resource in resources for scope in resource["scopeSpans"] for span in scope["spans"]]


def test_the_counts_add_up(local, tmp_path):
    requests = [line for folder in RECORDINGS for line in (folder / "traces.jsonl").read_bytes().splitlines()]
    expected = [json.loads((folder / "expected.json").read_bytes()) for folder in RECORDINGS]
    calls, runs = (sum(len(each[key]) for each in expected) for key in ("calls", "tool_runs"))
    repeated = chat()
    rootless = chat().replace('"name": "chat"', '"name": "chat", "parentSpanId": "00000000000000ff"')
    without_id = re.sub(r'"spanId": "\w+"', '"spanId": ""', chat())
    requests += [repeated, repeated, rootless, without_id]

    with BoltFoundry() as bolt, CylestioCloud() as cloud:
        failures = [Fault(503)]
        bolt.fault = lambda request: failures.pop() if failures and request.method == "POST" else None
        cloud.fault = Fault(503)
        local.refuse = lambda event: "no" if event["name"] == "llm.call.error" else None
        config = hasty_config(tmp_path, processors={"assembly": {"settle_wait": "0s", "idle_wait": "5m"}})
        destinations = ("--to", local.to, "--to", bolt.to, "--to", cloud.to)
        with Serve(
            "--config", config, *destinations, environment=bolt.environment | cloud.environment
        ) as serve:
            for request in requests:
                serve.post(request).raise_for_status()
            assert serve.post("not OTLP").status_code == 400

            def is_idle():
                total = scrape(serve)
                waiting = [
                    total("queue_size", destination=name) for name in ("cylestio-local", "boltfoundry")
                ]
                is_down = not total("destination_healthy", destination="cylestio")
                return is_down and total("spans_waiting") == 1 and waiting == [0, 0]

            wait_until(is_idle)
            total = scrape(serve)

    assert total("requests_refused_total", reason="malformed") == total("spans_refused_total") == 1
    assert total("spans_accepted_total") + 1 == sum(len(spans_in(request)) for request in requests)
    assert total("spans_accepted_total") == (
        total("calls_total") + total("tool_runs_total", source="span") + total("spans_skipped_total") + 1
    )
    assert (total("calls_total"), total("tool_runs_total")) == (calls + 1, runs)
    assert total("spans_skipped_total", reason="repeat") == 1
    assert total("sessions_opened_total") == total("sessions_closed_total") + total("sessions_open")

    for name in ("cylestio", "cylestio-local", "boltfoundry"):
        outcomes = [total(outcome, destination=name) for outcome in OUTCOME_METRICS]
        assert total("events_queued_total", destination=name) == sum(outcomes)
    events = 2 * (calls + 1 + runs) + (total("sessions_opened_total") + total("sessions_closed_total"))
    assert total("queue_size", destination="cylestio") == events
    assert total("queue_oldest_age_seconds", destination="cylestio") > 0
    assert total("events_sent_total", destination="cylestio-local") == len(local.stored)
    assert total("events_dead_total", destination="cylestio-local") == events - len(local.stored) > 0
    assert total("events_sent_total", destination="boltfoundry") == len(bolt.stored)
    assert total("events_ignored_total", destination="boltfoundry") == len(bolt.ignored) > 0
    assert total("events_retried_total", destination="boltfoundry") == 1


def test_a_session_that_two_exporters_see_counts_once(local, tmp_path):
    exporters = {
        "cylestio-local": {"endpoint": local.url},
        "cylestio-local/shop": {"endpoint": local.url, "services": ["shop"]},
    }
    with Serve("--config", hasty_config(tmp_path, exporters=exporters)) as serve:
        serve.post(chat("shop")).raise_for_status()
        serve.post(chat("shop", session__id="named")).raise_for_status()
        wait_until(lambda: len(local.stored) == 14)
        total = scrape(serve)
    assert [total(f"sessions_{name}") for name in ("opened_total", "closed_total", "open")] == [2, 1, 1]


def test_counters_that_alerts_watch_start_at_zero(serve):
    total = scrape(serve)
    assert [total(name) for name in ("faults_total", "events_dead_total", "events_dropped_total")] == [
        0,
        0,
        0,
    ]


def test_a_services_name_stays_a_label(serve):
    name = 'a"} 9\nspanferry_faults_total 7 \\'
    serve.post(chat(name)).raise_for_status()
    wait_until(lambda: "spans_accepted" in serve.get("/metrics").text)
    total = scrape(serve)
    assert (total("spans_accepted_total", service=name), total("faults_total")) == (1, 0)


def test_the_manual_names_every_metric_and_no_other():
    manual = (ROOT / "docs" / "operating.md").read_text(encoding="utf-8")
    named = {name.removesuffix("_total") for name in re.findall(r"spanferry_(?!process_)(\w+)", manual)}
    assert named == {each.name for each in vars(metrics).values() if isinstance(each, metrics.Metric)}
