"""Each destination has a package here, with its settings, its renderer, its client and its spec."""
