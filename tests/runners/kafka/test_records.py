"""Envelopes, changelogs and the clock, which need no broker."""

from hypothesis import given
from hypothesis import strategies as st

from spanferry.protos.kafka_pb2 import ChangelogRecord, ReadPosition
from spanferry.runners.kafka.changelog import Changelog
from spanferry.runners.kafka.client.reader import PartitionCursor
from spanferry.runners.kafka.stages.clock import PartitionClock
from spanferry.storage.formats.kafka_envelopes import ChunkAssembler, to_envelopes

SECOND = 10**9


def joined(values):
    assembler = ChunkAssembler()
    return [record for offset, value in enumerate(values) if (record := assembler.add(value, offset, 0))]


def replayed(records):
    changelog = Changelog("topic", 0)
    for record in records:
        changelog.replay(record)
    return changelog


@given(st.lists(st.binary(max_size=40), max_size=5), st.integers(1, 20), st.randoms(use_true_random=False))
def test_parts_are_joined_in_whatever_order_they_land(messages, part_size, rng):
    values = [part for data in messages for part in to_envelopes(data, part_size)]
    rng.shuffle(values)
    assert sorted(record.data for record in joined(values)) == sorted(messages)


def test_an_unfinished_record_holds_the_offset_back_until_it_is_given_up():
    assembler, (first, _), (small,) = ChunkAssembler(), to_envelopes(b"ab", 1), to_envelopes(b"c", 1)
    assembler.add(first, 7, time_ms=0)
    assembler.add(small, 8, time_ms=10**7)
    assembler.add(small, 10**5, time_ms=1)
    assert assembler.first_incomplete == 7
    assembler.add(small, 10**5 + 1, time_ms=10**7)
    assert assembler.first_incomplete is None


@given(st.lists(st.booleans(), max_size=30), st.integers(5, 40))
def test_of_two_competing_records_readers_take_the_one_whose_writer_was_told_so(turns, part_size):
    changelogs = [Changelog("topic", 0), Changelog("topic", 0)]
    writes = [
        each.prepare_write(ChangelogRecord(), {("by", ""): b"%d" % n}, ReadPosition())
        for n, each in enumerate(changelogs)
    ]
    unsent, partition = [to_envelopes(write.data, part_size, write.expected_offset) for write in writes], []
    for writer in [*turns, *[0] * 9, *[1] * 9]:
        if unsent[writer]:
            writes[writer].offsets.append(len(partition))
            partition.append(unsent[writer].pop(0))
    winners = [b"%d" % n for n, changelog in enumerate(changelogs) if changelog.confirm(writes[n])]
    assert len(winners) <= 1
    assert list(replayed(joined(partition)).entries("by")) == winners


def test_a_snapshot_stands_for_all_before_it():
    changelog, partition = Changelog("topic", 0), []
    changes = [{("k", "kept"): b"1", ("k", "gone"): b"2"}, {("k", "gone"): None}]
    for entries in changes + [{("k", "large"): bytes([n]) * 200_000} for n in range(8)]:
        write = changelog.prepare_write(ChangelogRecord(), entries, ReadPosition(resume_at=3, read_up_to=5))
        write.offsets.append(len(partition))
        partition += to_envelopes(write.data, 10**6, write.expected_offset)
        assert changelog.confirm(write)
    assert changelog.snapshot_offset > len(changes)
    next_owner = replayed(joined(partition)[changelog.snapshot_offset :])
    assert next_owner.entries_by_key("k") == {"kept": b"1", "large": b"\7" * 200_000}
    assert next_owner.input == ReadPosition(resume_at=3, read_up_to=5)
    assert changelog.prepare_write(ChangelogRecord(), {("k", "kept"): b"1"}, next_owner.input) is None


def test_time_passes_no_faster_than_a_backlog_is_read():
    clock, cursor = PartitionClock(0), PartitionCursor(ReadPosition())
    for second in range(1, 61):  # a minute, in which six seconds of records are read
        cursor.time_ms = 10**6 + second * 100
        clock.tick(second * SECOND, cursor)
    assert 5 * SECOND < clock.now <= 6 * SECOND
    before, cursor.at_end = clock.now, True
    clock.tick(61 * SECOND, cursor)
    assert clock.now == before + SECOND


def test_a_record_from_the_future_does_not_speed_the_clock_up():
    clock, cursor = PartitionClock(0), PartitionCursor(ReadPosition())
    for second, time_ms in enumerate([1, 10**12], 1):
        cursor.time_ms = time_ms
        clock.tick(second * SECOND, cursor)
    assert clock.now == SECOND
