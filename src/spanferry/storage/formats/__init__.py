"""Every durable format: the codecs, keys, names and version numbers of all that outlives a process.

Users' folders and topics hold what earlier releases wrote, so no value in this package may change.
The protobuf messages are defined in `protos/`.

    versions         the four format versions
    fragments        buffered spans
    entries          the kinds and keys of all entries, and the records that are only a number
    checkpoints      the entries for recent traces and open sessions
    payloads         queued payloads and dead letters
    receipts         what `spanferry send` has sent, and the name of its folder
    state_file       the SQLite file: its name, schema and checksums
    kafka_names      topics, consumer groups, record keys, and the partition of a key
    kafka_envelopes  the envelope round every Kafka record, which lets a large one be written in parts
    kafka_steps      calls and tool runs, between assembly and the sessions
"""
