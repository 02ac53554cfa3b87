"""Where waiting traces, open sessions and queued payloads are kept."""
