"""The rules that say whether two spans report one call, and how their facts are merged."""
