"""Any number of copies of `serve` that act as one.

    intake -> spans -> assembling -> assembly -> calls -> sessions -> events -> feeder -> sender
              by trace               (changelog)   by session           (changelog)   progress, dead

All six topics have the same partitions, and one consumer group shares out their numbers. The copy that
holds a number does every stage's work on it, and keeps nothing that is not in Kafka. Invariants:

1. A request is acknowledged once all of its spans are in `spans`.
2. A stage's state, its place in its input and its output change together, in one changelog entry. What is
   in no entry has had no effect, so the next holder may do it again. No transaction is needed.
3. An entry names the offset that it must get, and is void at any other. So of two copies that both
   believe they hold a partition, only one can continue from a given state. A copy that is not sure
   of its entry forgets the partition and reads the changelog again.
4. An entry's calls are all in `calls` before the next entry is written. The next holder forwards the
   last entry's again, and the sessions stage knows such repeats by their sequence number.
5. Each destination reads `events` by itself, so one that is down holds up no other. A payload is noted in
   `progress` as unsettled before it is sent, and as settled only on the destination's verdict, or once
   its dead letter is in `dead`. What the next holder finds unsettled is all that can be sent twice.
6. Committed offsets follow the changelogs and `progress`, and never lead them. They shorten a takeover
   and show lag to Kafka's own tools. Losing them loses nothing.
7. A record of a newer format stops its partition and is never skipped.
8. Only `spans` holds content that has not been masked.
"""
