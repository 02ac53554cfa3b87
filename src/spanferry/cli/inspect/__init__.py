"""Says what each span of a file became, and why."""
