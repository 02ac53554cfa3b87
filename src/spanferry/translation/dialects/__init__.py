"""Dialects parse a span or a log record, whichever instrumentation library wrote it.

A dialect is one library's attribute names. `parser.SpanParser` does three things with each span:

1. `plans` finds which dialects the span uses, and which of its keys hold which fields.
2. `span_types` decides whether it is a model call, a tool run or neither.
3. `model_calls` or `tool_runs` reads those fields, and `contexts` reads the session, user and agent.

`libraries/` has the dialects, and `shapes/` the formats of the values, which all dialects share.
"""
