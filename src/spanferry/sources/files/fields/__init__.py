"""The formats use this package to turn a record's fields, however they are spelled, into a span."""
