"""The dialect of a library that has none, but whose keys show that its spans are about AI.

It has next to no keys. Its spans are read by the guesses in `spellings`.
"""

from spanferry.translation.dialects.dialect import Dialect, KeyTable

DIALECT = Dialect(
    name="generic",
    key_prefixes=("llm.", "tool"),
    keys=KeyTable(parameter=("llm.*", "llm.request.*")),
)
