"""Every durable format: the codecs, keys and version numbers of all that outlives a process."""
