# For `promtool test rules`.
rule_files: [../../examples/deploy/alerts.yaml]
tests:
  - name: nothing fires while all is well, or for a short restart
    interval: 1m
    input_series:
      - {series: 'up{job="spanferry"}', values: 1x5 0 0 1x20}
      - {series: 'spanferry_destination_healthy{destination="cylestio"}', values: 1x5 0 0 1x20}
      - {series: 'spanferry_dead_letters{destination="cylestio"}', values: 0x27}
      - {series: spanferry_traces_set_aside, values: 0x27}
    promql_expr_test:
      - {expr: 'max_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 25m, exp_samples: []}

  - name: a process that is down
    interval: 1m
    input_series:
      - {series: 'up{job="spanferry", instance="a"}', values: 1 0x10}
      - {series: 'up{job="spanferry", instance="b"}', values: 1x11}
    alert_rule_test:
      - alertname: SpanferryDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {job: spanferry, instance: a}
            exp_annotations: &down
              summary: spanferry does not answer, and its clients will soon discard their spans

  - name: a process that has left service discovery
    interval: 1m
    input_series:
      - {series: 'up{job="spanferry", instance="a"}', values: 1 stale}
    alert_rule_test:
      - alertname: SpanferryDown
        eval_time: 7m
        exp_alerts: [{exp_labels: {job: spanferry}, exp_annotations: *down}]

  - name: an unhealthy destination
    interval: 1m
    input_series:
      - {series: 'spanferry_destination_healthy{destination="cylestio"}', values: 0x10}
      - {series: 'spanferry_destination_healthy{destination="boltfoundry"}', values: 1x10}
    alert_rule_test:
      - alertname: SpanferryDestinationUnhealthy
        eval_time: 6m
        exp_alerts:
          - exp_labels: {destination: cylestio}
            exp_annotations: {summary: "cylestio fails, or refuses every event: /healthz says why"}

  - name: dead letters fire for as long as they are kept, though a restart has reset the counter
    interval: 1m
    input_series:
      - {series: 'spanferry_dead_letters{destination="cylestio"}', values: 3x180}
      - {series: 'spanferry_events_dead_total{destination="cylestio"}', values: 0x180}
      - {series: 'spanferry_dead_letters{destination="purged"}', values: 3x170 0x10}
      - {series: 'spanferry_events_dead_total{destination="purged"}', values: 0x160 3x20}
      - {series: 'spanferry_events_dead_total{destination="on-kafka"}', values: 0x160 3x20}
    alert_rule_test:
      - alertname: SpanferryDeadLetters
        eval_time: 3h
        exp_alerts:
          - exp_labels: {destination: cylestio}
            exp_annotations: {summary: "cylestio refused events: see spanferry queue list"}
          - exp_labels: {destination: on-kafka}
            exp_annotations: {summary: "on-kafka refused events: see spanferry queue list"}

  - name: spans that were set aside
    interval: 1m
    input_series:
      - {series: spanferry_traces_set_aside, values: 1x5}
    alert_rule_test:
      - alertname: SpanferrySpansSetAside
        eval_time: 1m
        exp_alerts:
          - exp_annotations: {summary: "Spans were set aside after repeated crashes: see spanferry queue list"}
