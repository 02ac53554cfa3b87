"""Lists spanferry's metrics. Prometheus shows each as `spanferry_<name>`."""

from typing import NamedTuple


class Metric(NamedTuple):
    """A metric is the definition of a counter or a gauge: its name, help text and label names."""

    name: str
    help: str
    labels: tuple[str, ...] = ()


# Intake
REQUESTS_REFUSED = Metric("requests_refused", "Requests that were refused whole.", ("reason",))
SPANS_REFUSED = Metric("spans_refused", "Spans that were not accepted.", ("reason",))
SPANS_SHORTENED = Metric("spans_shortened", "Spans and log records that lost attributes, for their size.")
SPANS_ACCEPTED = Metric("spans_accepted", "Spans that were accepted.", ("service",))
LOGS_ACCEPTED = Metric("log_records_accepted", "GenAI log records that were accepted.")

# Translation: spans accepted = calls + tool runs from spans + spans skipped + spans waiting
SPANS_WAITING = Metric("spans_waiting", "Spans that wait for the rest of their trace.")
SPANS_SKIPPED = Metric("spans_skipped", "Spans that became no call or run of their own.", ("reason",))
CALLS = Metric("calls", "Model calls found in spans.", ("dialect",))
CALLS_FROM_LOGS = Metric("calls_from_logs", "Model calls found in a log record alone.")
CALLS_WITHOUT_ROOT = Metric("calls_without_root", "Calls that left before their trace's root came.")
TOOL_RUNS = Metric("tool_runs", "Tool runs found.", ("source",))  # span, log_record, inferred or provider
GAPS = Metric("gaps", "Things that assembly gave up waiting for, or would not guess.", ("reason",))
SESSIONS_OPENED = Metric("sessions_opened", "Sessions opened.")
SESSIONS_CLOSED = Metric("sessions_closed", "Sessions closed.")
SESSIONS_OPEN = Metric("sessions_open", "Sessions that are open now.")
TRACES_SET_ASIDE = Metric("traces_set_aside", "Traces that are set aside after repeated crashes.")
FAULTS = Metric("faults", "Traces or steps that were lost to a bug in spanferry.")

# Delivery: events queued = sent + ignored + dead + dropped + queue size
_DESTINATION = ("destination",)
EVENTS_QUEUED = Metric("events_queued", "Payloads made for a destination.", _DESTINATION)
EVENTS_SENT = Metric("events_sent", "Payloads that the destination stored.", _DESTINATION)
EVENTS_IGNORED = Metric("events_ignored", "Payloads acknowledged but not stored.", _DESTINATION)
EVENTS_RETRIED = Metric("events_retried", "Attempts that had to be repeated.", _DESTINATION)
EVENTS_DEAD = Metric("events_dead", "Payloads that became dead letters.", _DESTINATION)
EVENTS_DROPPED = Metric("events_dropped", "Payloads dropped because the queue was full.", _DESTINATION)
QUEUE_SIZE = Metric("queue_size", "Payloads that wait.", _DESTINATION)
QUEUE_BYTES = Metric("queue_bytes", "Bytes of waiting payloads and dead letters.", _DESTINATION)
QUEUE_OLDEST_AGE = Metric("queue_oldest_age_seconds", "Age of the oldest waiting payload.", _DESTINATION)
DEAD_LETTERS = Metric("dead_letters", "Dead letters in the state folder.", _DESTINATION)
DESTINATION_HEALTHY = Metric("destination_healthy", "0 while a destination fails, else 1.", _DESTINATION)
CONSUMER_LAG = Metric("kafka_consumer_lag", "Records that this copy has yet to finish.", ("topic",))
KAFKA_PARTITIONS = Metric("kafka_partitions", "Partitions that this copy holds.")
KAFKA_RECORDS_LOST = Metric(
    "kafka_records_lost", "Records that expired or are unreadable.", ("topic", "reason")
)
