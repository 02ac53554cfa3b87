"""However the recordings arrive, and whatever is wrong with one span."""

import json
import random
from itertools import accumulate

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from spanferry.diagnostics.metrics import FAULTS
from spanferry.model.parsed import Parsed
from spanferry.model.telemetry import Batch, LogRecord, Span, SpanEvent
from spanferry.settings.processors import AttributeNames
from spanferry.translation.dialects.parser import SpanParser
from tests.conformance.live import play
from tests.support.translating import CASES, RECORDINGS, SCENES, SECOND, chat, read_case, steps_of, translate

BATCHES = {folder.name: read_case(folder) for folder in RECORDINGS + SCENES + CASES}


def live_steps(batches, chance):
    """Each batch comes within the wait of the one before."""
    times = accumulate(chance.randrange(5 * SECOND // len(batches)) for _ in batches)
    return play(zip(times, batches, strict=True))


@pytest.mark.parametrize("name", BATCHES)
def test_any_order_split_or_repetition_gives_the_same_calls(name):
    whole, chance = BATCHES[name], random.Random(name)
    expected = steps_of(translate(whole).payloads)
    for _ in range(8):
        items = [*whole.spans, *whole.logs]
        items += chance.choices(items, k=chance.randrange(len(items)))
        chance.shuffle(items)
        batches = [Batch() for _ in range(chance.randint(1, len(items)))]
        for item in items:
            batch = chance.choice(batches)
            (batch.spans if isinstance(item, Span) else batch.logs).append(item)
        assert live_steps(batches, chance) == expected
        assert steps_of(translate(*batches).payloads) == expected


KNOWN_WORDS = """role content parts type text id name tool_calls function arguments message choices messages
usage kwargs generations output data source index model replies meta image_url value result
user assistant tool tool_call constructor chat [ {" """
WORDS = st.sampled_from(["", *KNOWN_WORDS.split()])
PLAIN = st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.text(st.characters(), max_size=5)
NESTED = st.recursive(
    PLAIN,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=4),
    max_leaves=10,
)
VALUES = NESTED | NESTED.map(json.dumps) | NESTED.map(repr) | st.binary(max_size=4) | st.just("\ud83d")


def damaged(value, data):
    """Something else in place of the value, or of one part of it."""
    if isinstance(value, str) and value[:1] in "[{" and data.draw(st.booleans()):
        try:
            return json.dumps(damaged(json.loads(value), data), default=str)
        except ValueError:
            return value[: data.draw(st.integers(0, len(value)))]
    if isinstance(value, dict | list) and value and data.draw(st.integers(0, 4)):
        key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
        value = value.copy()
        value[key] = damaged(value[key], data)
        return value
    if isinstance(value, str) and data.draw(st.booleans()):
        return value[: data.draw(st.integers(0, len(value)))]
    return data.draw(VALUES)


def with_damage(attributes, data):
    attributes = dict(attributes)
    for key in data.draw(st.lists(st.sampled_from([*attributes, "other"]), max_size=6, unique=True)):
        if data.draw(st.integers(0, 3)):
            attributes[key] = damaged(attributes.get(key), data)
        else:
            attributes.pop(key, None)
    return attributes


@settings(max_examples=600)
@given(st.sampled_from(sorted(BATCHES)), st.sampled_from(["cylestio-local", "boltfoundry"]), st.data())
def test_any_value_of_any_attribute_costs_no_other_span(name, to, data):
    whole, reader = BATCHES[name], SpanParser(AttributeNames())
    about_ai = [span for span in whole.spans if reader.parse_span(span).dialect]
    victim = data.draw(st.sampled_from([*about_ai, *whole.logs]))
    broken = replace(victim, attributes=with_damage(victim.attributes, data))
    if isinstance(broken, LogRecord):
        broken.body = damaged(broken.body, data)
    else:
        broken.events = [SpanEvent(e.name, e.time_ns, with_damage(e.attributes, data)) for e in victim.events]
        assert "could not be read" not in (reader.parse_span(broken).explanation or "")
    seen = (reader.parse_log if isinstance(broken, LogRecord) else reader.parse_span)(broken)
    assert msgspec.json.decode(msgspec.json.encode(seen), type=Parsed | None) == seen  # as large files need
    others = [item for item in (*whole.spans, *whole.logs) if item is not victim]
    neighbour = chat(question="Am I still here?", parent=next(iter(whole.spans), None), start=-1_000_000)

    translation = translate(broken, *others, neighbour, to=to, content="masked")

    assert translation.diagnostics.total(FAULTS) == 0
    assert json.dumps(translation.payloads).count("Am I still here?") == 1
