"""Every setting, its default, and where it is read from."""
