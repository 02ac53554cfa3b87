"""Guesses fields from the common spellings of their keys, for what no dialect of a span covers.

A guess only fills a gap: no key is guessed for a field that the span has a known key for.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from spanferry.translation.dialects.dialect import GuessedKey, KeyNames

KeysByField = dict[str, KeyNames]

# For each field, the last one or two segments of its keys, in lower case and without separators, best first.
_STEP_SPELLINGS = {
    "span_kind": "spankind spantype observationtype runtype entitytype",
    "agent_span_name": "agentname entityname",
    "request_model": "model modelname modelid",
    "input_tokens": "inputtokens prompttokens inputtokencount prompttokencount "
    "usageinput usageprompt tokensinput tokensprompt",
    "output_tokens": "outputtokens completiontokens outputtokencount completiontokencount "
    "usageoutput usagecompletion tokensoutput tokenscompletion",
    "cached_tokens": "cachedtokens cachedinputtokens cacheinputtokens cachereadtokens cachereadinputtokens "
    "cachedtokencount",
    "cache_write_tokens": "cachewritetokens cachewriteinputtokens cachecreationtokens "
    "cachecreationinputtokens",
    "reasoning_tokens": "reasoningtokens reasoningoutputtokens reasoningtokencount",
    "usage": "usage tokenusage usagemetadata",
    "request": "inputmessages messages request prompt prompts inputvalue input inputs",
    "response": "outputmessages responsemessages response completion completions outputvalue output outputs",
    "finish_reason": "finishreason stopreason",
    "tools": "tools",
    "parameters": "requestparameters invocationparameters modelparameters",
    "tool_span_name": "toolname tool",
    "tool_call_id": "toolcallid callid",
    "tool_arguments": "arguments args inputvalue input inputs parameters",
    "tool_result": "result outputvalue output outputs",
}
_STEP_NAMES = {field: names.split() for field, names in _STEP_SPELLINGS.items()}
_ALL_STEP_NAMES = frozenset().union(*_STEP_NAMES.values())
_INPUTS = ("messages", "request", "events", "tool_arguments")
_OUTPUTS = ("choices", "response", "events", "reply_text", "tool_result")
# The fields that, if the span has one, leave no gap for a guess at another.
_RIVALS = {
    "request_model": ("request_model", "response_model"),
    "tool_span_name": ("tool_span_name", "tool_name"),
    **dict.fromkeys(("request", "tool_arguments"), _INPUTS),
    **dict.fromkeys(("response", "tool_result"), _OUTPUTS),
}
_PLAIN_TEXT = ("prompt", "completion", "outputvalue")  # under a vaguer name, text may be anything
# After one of these words, a name is that of a share, a sum, a price or a machine's part.
_OTHER_MEANING = re.compile(
    r"(^|[._:])(cache|audio|image|video|text|reasoning|total|aggregated|cumulative|count|cost|price|device"
    r"|memory|cpu|\d)"
)

_CONTEXT_KEY = re.compile(r"(?P<prefix>.*[.:])?(?P<name>session|conversation|thread|user)(?P<id>[._]id|Id)")
_CONTEXT_NAMES = ("session", "conversation", "thread", "user")
_METADATA = re.compile(r"(.*[.:])?(metadata|association[._]properties|baggage)[.:]")
# These have sessions, threads and users of their own. In LangSmith, a session is a project.
_OTHER_NAMESPACE = re.compile(
    r"(.*\.)?(db|mcp|messaging|rpc|http|process|container|k8s|cloud|browser|rum|ssh|tls|langsmith\.trace)\."
)


def guess_context_keys(
    keys: Collection[str], known: Collection[str], *, is_about_ai: bool
) -> Iterator[tuple[str, str]]:
    """Yield a field and its key for each session and user, the best first. `known` has the fields found."""
    matches = [match for key in keys if key.endswith(("id", "Id")) if (match := _CONTEXT_KEY.fullmatch(key))]
    for match in sorted(matches, key=lambda match: _CONTEXT_NAMES.index(match["name"])):
        prefix, field = match["prefix"] or "", "user" if match["name"] == "user" else "session"
        if field in known or match[0] == "thread.id" or _OTHER_NAMESPACE.match(prefix):
            continue
        if _METADATA.fullmatch(prefix):  # which the application fills for its calls
            yield field, GuessedKey(match[0])
        elif is_about_ai or not prefix or field == "session":  # `recipient.user_id` is someone else
            yield f"fallback_{field}", GuessedKey(match[0])


def with_guesses(found: KeysByField, guesses: Iterable[tuple[str, str]]) -> KeysByField:
    extended = found.copy()
    for field, key in guesses:
        extended[field] = (*extended.get(field, ()), key)
    return extended


def telling_keys(stated: KeysByField, guessed: KeysByField) -> KeysByField:
    """Return the keys that may show a span to be a call.

    A guessed model and guessed counts do so only beside a known one, or beside a prompt. Alone, they may be
    on a span that records the bill.
    """
    fields = ("request_model", "input_tokens", "output_tokens", "usage")
    has_counts = not guessed.keys().isdisjoint(fields[1:])
    is_backed = "request" in guessed or not stated.keys().isdisjoint((*fields, "response_model", "messages"))
    if not (has_counts and is_backed):
        return stated
    return stated | {field: guessed[field] for field in fields if field in guessed}


def guess_step_keys(keys: Collection[str], known: Collection[str]) -> Iterator[tuple[str, str]]:
    """Yield a field and its key for what may describe a call or a run, the best first."""
    by_name: defaultdict[str, list[str]] = defaultdict(list)
    for key in keys:
        prefix, name = _split(key)
        if name in _ALL_STEP_NAMES and not _OTHER_MEANING.search(prefix):
            by_name[name].append(key if name in _PLAIN_TEXT else GuessedKey(key))
    for field, names in _STEP_NAMES.items():
        if not any(rival in known for rival in _RIVALS.get(field, (field,))):
            yield from ((field, key) for name in names for key in by_name.get(name, ()))


def _split(key: str) -> tuple[str, str]:
    """Return the start of a key, and its end as `_STEP_SPELLINGS` would have it."""
    segments = key.lower().replace(":", ".").split(".")
    for length in (2, 1):
        name = "".join(segments[-length:]).replace("_", "").replace("-", "")
        if name in _ALL_STEP_NAMES:
            break
    return ".".join(segments[:-length]), name
