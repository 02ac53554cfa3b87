"""Bolt Foundry: each chat call is a sample in a deck."""
