"""One package for each API: its payloads, its credentials, and how to read its replies."""
