"""The trace state: buffers the spans of each trace, and works out what they say together."""
