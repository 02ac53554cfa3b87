# Prometheus rules for `spanferry serve`.
groups:
  - name: spanferry
    rules:
      - alert: SpanferryBacklog
        expr: spanferry_queue_oldest_age_seconds > 900
        annotations:
          summary: "Events have waited over 15 minutes for {{ $labels.destination }}: /healthz says why"
      - alert: SpanferryDeadLetters
        expr: increase(spanferry_events_dead_total[1h]) > 0
        annotations:
          summary: "{{ $labels.destination }} refused events: see spanferry queue list"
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
