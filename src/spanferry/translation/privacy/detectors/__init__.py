"""Each detector finds one kind of secret or personal data in a text. `builtin` runs them all.

By format: `keys`, `private_keys`, `emails`, `numbers` and `identities`.
By place: `connections`, `phrases` and `manifests`.
By label: `labels` finds words such as `password`, and `labelled` follows each to its value, through `tables`,
`assignments` or `sentences`. `names` says what a label suggests, and `values` and `unquoted` judge the value.
The tables of patterns and words are in `*_formats` and `vocabulary`.
"""
