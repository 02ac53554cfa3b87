"""Masks or drops content before it is delivered.

`policy` applies the content setting to each step. It uses `masker`, which runs the `detectors/` on each text.
"""
