"""Each detector finds one kind of secret or personal data in a text. `builtin` runs them all."""
