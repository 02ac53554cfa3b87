"""The names that spanferry gives its topics, consumer groups and records, and the partition of a key."""

from zlib import crc32

from msgspec import Struct

# A consumer group is named "PREFIX.SUFFIX". Only the first two have members.
REPLICAS_GROUP = "copies"  # divides the partitions among the replicas
COLLECTOR_GROUP = "collector"  # reads a Collector's topics
ASSEMBLY_GROUP = "assembly"  # stores the offsets of the assembly stage
SESSIONS_GROUP = "sessions"  # stores the offsets of the session stage
REPLAY_GROUP = "replay"  # stores nothing, but a consumer must name a group

TOPIC_SUFFIXES = ("spans", "assembly", "calls", "events", "progress", "dead")


def prefixed(prefix: str, suffix: str) -> str:
    """Return the full name of a topic or a consumer group."""
    return f"{prefix}.{suffix}"


def delivery_group(destination: str) -> str:
    """Return the suffix of the group that stores a destination's offsets."""
    return f"to.{destination}"


class Topics(Struct, frozen=True):
    """The full names of spanferry's six topics, and the number of partitions that each has."""

    spans: str
    assembly: str
    calls: str
    events: str
    progress: str
    dead: str
    partitions: int

    def partition_of(self, key: str) -> int:
        """Return the partition of a trace or a session. With another function, sessions would start twice."""
        return crc32(key.encode(errors="surrogatepass")) % self.partitions


# Record keys. Only the two compacted topics have any.


def progress_key(destination: str) -> str:
    """Return a key that makes compaction keep each destination's latest progress."""
    return destination


def dead_letter_id(destination: str, partition: int, offset: int, index: int) -> str:
    """Return the key, and the id that users see, for the payload at this position in `events`."""
    return f"{destination}/{partition}-{offset}-{index}"


def parse_dead_letter_id(id_: str) -> tuple[str, list[int]]:
    """Return the destination and the position."""
    destination, _, position = id_.rpartition("/")
    return destination, [int(number) for number in position.split("-") if number.isdecimal()]


def part_key(key: str, part: int) -> str:
    """Return the key for one part of a record. With a shared key, compaction would keep only the last."""
    return f"{key}/{part}"


def key_without_part(key: str) -> str:
    return key.rpartition("/")[0]
