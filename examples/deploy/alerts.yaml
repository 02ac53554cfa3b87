# Prometheus rules for `spanferry serve`. They expect its scrape job to be named `spanferry`.
groups:
  - name: spanferry
    rules:
      - alert: SpanferryDown
        expr: up{job="spanferry"} == 0 or absent(up{job="spanferry"})
        for: 5m
        annotations:
          summary: spanferry does not answer, and its clients will soon discard their spans
      - alert: SpanferryDestinationUnhealthy
        expr: spanferry_destination_healthy == 0
        for: 5m
        annotations:
          summary: "{{ $labels.destination }} fails, or refuses every event: /healthz says why"
      - alert: SpanferryBacklog
        expr: spanferry_queue_oldest_age_seconds > 900
        annotations:
          summary: "Events have waited over 15 minutes for {{ $labels.destination }}: /healthz says why"
      - alert: SpanferryDeadLetters
        # With Kafka there is no gauge of dead letters, only the counter.
        expr: spanferry_dead_letters > 0 or (increase(spanferry_events_dead_total[1h]) > 0 unless spanferry_dead_letters)
        annotations:
          summary: "{{ $labels.destination }} refused events: see spanferry queue list"
      - alert: SpanferrySpansSetAside
        expr: spanferry_traces_set_aside > 0
        annotations:
          summary: "Spans were set aside after repeated crashes: see spanferry queue list"
      - alert: SpanferryDrops
        expr: increase(spanferry_events_dropped_total[1h]) > 0
        annotations:
          summary: "The queue of {{ $labels.destination }} was full, and events were dropped"
      - alert: SpanferryFaults
        expr: increase(spanferry_faults_total[1h]) > 0
        annotations:
          summary: Calls were lost to a bug in spanferry, which its log names
      - alert: SpanferryRefusals
        expr: rate(spanferry_requests_refused_total[5m]) > 0
        for: 10m
        annotations:
          summary: "The receiver keeps refusing requests as {{ $labels.reason }}"
