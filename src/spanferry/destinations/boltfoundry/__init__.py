"""Bolt Foundry stores each chat call as a sample in a deck."""
