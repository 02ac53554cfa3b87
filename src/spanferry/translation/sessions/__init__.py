"""The session stage: opens and closes sessions, and renders each destination's payloads."""
