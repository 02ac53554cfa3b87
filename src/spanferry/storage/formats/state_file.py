"""The layout of the SQLite file in a state folder.

Some tables and columns have older names than the code:

    letters   dead letters; `ticket` is the payload's item id
    notes     entries
    progress  acks; `settled` has a bit for each payload of a chunk
"""

from zlib import crc32

from spanferry.storage.formats.payloads import MAX_CHUNK_PAYLOADS
from spanferry.storage.formats.versions import STATE_VERSION

FILE_NAME = "state.db"

# An item id is its chunk's id times this, plus the payload's index in the chunk.
ITEM_IDS_PER_CHUNK = MAX_CHUNK_PAYLOADS

# SQLite checks only its own structures, so each row has a `checksum` of its record.
# It also stores these statements as they are written, with their comments.
SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS chunks (  -- a PayloadChunk, deleted once all of it is settled
    id INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, queued_at REAL NOT NULL,
    count INTEGER NOT NULL, bytes INTEGER NOT NULL, checksum INTEGER NOT NULL, record BLOB NOT NULL);
CREATE INDEX IF NOT EXISTS chunks_in_order ON chunks (destination, id, queued_at, count, bytes);
CREATE TABLE IF NOT EXISTS progress (  -- of a chunk: bit N, little-endian, says that payload N is settled
    id INTEGER PRIMARY KEY, count INTEGER NOT NULL, checksum INTEGER NOT NULL, settled BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS letters (  -- a DeadLetter, with the place that its payload had in the queue
    id INTEGER PRIMARY KEY AUTOINCREMENT, destination TEXT NOT NULL, ticket INTEGER NOT NULL,
    checksum INTEGER NOT NULL, record BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS fragments (
    id INTEGER PRIMARY KEY, trace TEXT NOT NULL, checksum INTEGER NOT NULL, record BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS notes (
    id INTEGER PRIMARY KEY, kind TEXT NOT NULL, key BLOB NOT NULL,
    checksum INTEGER NOT NULL, record BLOB NOT NULL, UNIQUE (kind, key));
PRAGMA user_version = {STATE_VERSION};
COMMIT;
"""
# Each table, and its columns that the checksum covers too: those that no index holds a second time.
CHECKED_COLUMNS = {"chunks": (), "progress": (0, 1), "letters": (1,), "fragments": (1,), "notes": ()}


def checksum(record: bytes, *columns: object) -> int:
    """Return the CRC-32 of the record, followed by each column as text."""
    crc = crc32(record)
    for column in columns:
        crc = crc32(str(column).encode(), crc)
    return crc


def encode_entry_key(key: str) -> bytes:
    return key.encode(errors="surrogatepass")


def encode_acks(bits: int) -> bytes:
    return bits.to_bytes(MAX_CHUNK_PAYLOADS // 8, "little")


def decode_acks(record: bytes) -> int:
    return int.from_bytes(record, "little")
