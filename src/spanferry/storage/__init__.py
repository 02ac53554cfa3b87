"""The stores that keep buffered spans, checkpoint entries and queued payloads, and their formats."""
