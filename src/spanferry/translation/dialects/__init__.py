"""Reads what a span or log record says, in whichever library's words."""
