"""Turns spans into payloads. It does no I/O, and time is an argument. Start reading at `stages.py`."""
