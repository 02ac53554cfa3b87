"""Masks or drops content before it leaves."""
