"""Delivery from Kafka: each destination has a consumer of `events`, a queue, and stored progress."""
