"""`spanferry inspect` shows what each span of a file became, and why.

`explain` builds the structs of `report`, and `command` prints them as JSON or through `text`.
"""
