"""Connects the stages, for live traffic and for files."""
