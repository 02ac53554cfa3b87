"""A corpus of texts to mask and texts to keep. `reading` describes its files."""
