"""Delivery sends queued payloads to a destination, in order, until each is acked or is a dead letter.

`sender` is the thread and its public calls. Start reading at `dispatcher`, which shows the path of a payload.
"""
