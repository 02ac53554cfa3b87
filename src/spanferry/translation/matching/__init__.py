"""The rules that say which spans report one call or one tool run, and how their facts are merged.

Every rule follows four principles:

1. What a span says of itself is never replaced by a guess. Its neighbours only fill gaps.
2. Strong evidence beats near evidence: an id beats content, and content beats time.
3. Nothing crosses from one session or user to another. Of two candidates that fit equally, neither is joined.
4. Neither speed nor other users' traffic changes the result.

The decision tables are in `nesting.py`, `duplicate_rules.py`, `seen_responses.py`, `tool_spans.py` and
`tool_rules.py`. Each row names a recording in `tests/data` that shows it, or else the tests that do.
"""
