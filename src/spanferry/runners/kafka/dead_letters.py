"""The dead letters as they stand in the compacted topic."""

from collections import defaultdict
from contextlib import suppress

from google.protobuf.message import DecodeError
from msgspec import Struct

from spanferry.errors import InputError
from spanferry.runners.kafka.client.cluster import Cluster
from spanferry.runners.kafka.client.reader import read_to_end
from spanferry.runners.kafka.client.topics import Topics
from spanferry.storage.formats.kafka_records import ChunkAssembler
from spanferry.storage.formats.payloads import DeadLetter, decode_letter


class StoredLetter(Struct):
    partition: int = 0
    parts: dict[str, bytes] = {}  # by key

    def open(self) -> DeadLetter | None:
        joiner = ChunkAssembler()
        with suppress(InputError, DecodeError, IndexError):
            for value in self.parts.values():
                if record := joiner.add(value, 0, 0):
                    return decode_letter(record.data)
        return None


def destination_of(letter_id: str) -> str:
    return letter_id.rpartition("/")[0]


def read_letters(cluster: Cluster, topics: Topics) -> dict[str, StoredLetter]:
    """By id, in the order that the payloads had in their partitions."""
    letters: dict[str, StoredLetter] = defaultdict(StoredLetter)
    for message in read_to_end(cluster, topics.dead, dict.fromkeys(range(topics.partitions), 0)):
        if message.error() or not (raw_key := message.key()):
            continue
        key, value = raw_key.decode(errors="replace"), message.value()
        letter = letters[key.rpartition("/")[0]]
        letter.partition = message.partition() or 0
        if value:
            letter.parts[key] = value
        else:
            letter.parts.pop(key, None)
    return {id_: letters[id_] for id_ in sorted(letters, key=_place) if letters[id_].parts}


def _place(letter_id: str) -> list[int]:
    return [int(number) for number in letter_id.rpartition("/")[2].split("-") if number.isdecimal()]
