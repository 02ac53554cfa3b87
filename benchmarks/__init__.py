"""`make bench`. Each module's `run` yields rows of figures, and fails if a call is lost or doubled."""
