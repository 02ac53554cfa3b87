"""Envelopes, changelogs and the clock, which need no broker."""

from hypothesis import given
from hypothesis import strategies as st

from spanferry.protos.kafka_pb2 import Entry, Position
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.reader import Cursor
from spanferry.runners.kafka.clock import PartitionClock
from spanferry.storage.formats.kafka_records import ChunkAssembler, wrap

SECOND = 10**9


def joined(values):
    joiner = ChunkAssembler()
    return [record for offset, value in enumerate(values) if (record := joiner.add(value, offset, 0))]


def replayed(records):
    changelog = Changelog("topic", 0)
    for record in records:
        changelog.replay(record)
    return changelog


@given(st.lists(st.binary(max_size=40), max_size=5), st.integers(1, 20), st.randoms(use_true_random=False))
def test_parts_are_joined_in_whatever_order_they_land(messages, part_size, chance):
    values = [part for data in messages for part in wrap(data, part_size)]
    chance.shuffle(values)
    assert sorted(record.data for record in joined(values)) == sorted(messages)


def test_an_unfinished_record_holds_the_offset_back_until_it_is_given_up():
    joiner, (first, _), (small,) = ChunkAssembler(), wrap(b"ab", 1), wrap(b"c", 1)
    joiner.add(first, 7, time_ms=0)
    joiner.add(small, 8, time_ms=10**7)
    joiner.add(small, 10**5, time_ms=1)
    assert joiner.oldest == 7
    joiner.add(small, 10**5 + 1, time_ms=10**7)
    assert joiner.oldest is None


@given(st.lists(st.booleans(), max_size=30), st.integers(5, 40))
def test_of_two_rival_entries_readers_take_the_one_whose_writer_was_told_so(turns, part_size):
    changelogs = [Changelog("topic", 0), Changelog("topic", 0)]
    writes = [
        each.next_write(Entry(), {("by", ""): b"%d" % n}, Position()) for n, each in enumerate(changelogs)
    ]
    unsent, partition = [wrap(write.data, part_size, write.expected_offset) for write in writes], []
    for writer in [*turns, *[0] * 9, *[1] * 9]:
        if unsent[writer]:
            writes[writer].offsets.append(len(partition))
            partition.append(unsent[writer].pop(0))
    winners = [b"%d" % n for n, changelog in enumerate(changelogs) if changelog.landed(writes[n])]
    assert len(winners) <= 1
    assert list(replayed(joined(partition)).notes("by")) == winners


def test_a_snapshot_stands_for_all_before_it():
    changelog, partition = Changelog("topic", 0), []
    changes = [{("k", "kept"): b"1", ("k", "gone"): b"2"}, {("k", "gone"): None}]
    for notes in changes + [{("k", "large"): bytes([n]) * 200_000} for n in range(8)]:
        write = changelog.next_write(Entry(), notes, Position(resume=3, through=5))
        write.offsets.append(len(partition))
        partition += wrap(write.data, 10**6, write.expected_offset)
        assert changelog.landed(write)
    assert changelog.snapshot_offset > len(changes)
    heir = replayed(joined(partition)[changelog.snapshot_offset :])
    assert heir.keyed("k") == {"kept": b"1", "large": b"\7" * 200_000}
    assert heir.input == Position(resume=3, through=5)
    assert changelog.next_write(Entry(), {("k", "kept"): b"1"}, heir.input) is None


def test_time_passes_no_faster_than_a_backlog_is_read():
    clock, cursor = PartitionClock(0), Cursor(Position())
    for second in range(1, 61):  # a minute, in which six seconds of records are read
        cursor.time_ms = 10**6 + second * 100
        clock.tick(second * SECOND, cursor)
    assert 5 * SECOND < clock.now <= 6 * SECOND
    before, cursor.at_end = clock.now, True
    clock.tick(61 * SECOND, cursor)
    assert clock.now == before + SECOND


def test_a_record_from_the_future_hurries_nothing():
    clock, cursor = PartitionClock(0), Cursor(Position())
    for second, time_ms in enumerate([1, 10**12], 1):
        cursor.time_ms = time_ms
        clock.tick(second * SECOND, cursor)
    assert clock.now == SECOND
