"""Runs translation on Kafka, in any number of replicas of `serve` that act as one. Start at `pipeline`.

    who writes          topic      by        what it holds
    intake              spans      trace     buffered spans
    assembly stage      assembly   trace     its changelog, with the calls that it found
    assembly stage      calls      session   those calls, forwarded to their sessions' partitions
    session stage       events     session   its changelog, with the payloads that it rendered
    delivery consumer   progress   session   which payloads its destination has acked
    delivery consumer   dead       session   dead letters

All six topics have the same partitions, and one consumer group divides their numbers among the replicas. The
owner of a number does every stage's work on it, and keeps nothing that is not in Kafka. Invariants:

1. A request is acknowledged once all of its spans are in `spans`.
2. A stage's state, its position in its input and its output change together, in one changelog record. What
   is in no record has had no effect, so the next owner may do it again. No transaction is needed.
3. A changelog record names the offset that it must get, and readers ignore it at any other. So of two
   replicas that both believe they own a partition, only one can continue from a given state. A replica that
   is not sure of its record forgets the partition and reads the changelog again.
4. A record's calls are all in `calls` before the next record is written. The next owner forwards the last
   record's again, and the session stage knows such repeats by their sequence number.
5. Each destination reads `events` by itself, so one that is down holds up no other. A payload is stored in
   `progress` as unacked before it is sent, and as acked only when the destination has accepted it, or its
   dead letter is in `dead`. What the next owner finds unacked is all that can be sent twice.
6. Committed offsets follow the changelogs and `progress`, and never lead them. They shorten a takeover
   and show lag to Kafka's own tools. Losing them loses nothing.
7. A record of a newer format stops its partition and is never skipped.
8. Only `spans` holds content that has not been masked.
"""
