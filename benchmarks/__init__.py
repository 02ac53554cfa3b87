"""These are the benchmarks of `make bench`.

Each benchmark's `run` yields rows of results, and fails if a call is lost or duplicated.
"""
