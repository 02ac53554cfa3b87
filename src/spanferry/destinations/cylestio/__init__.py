"""The Cylestio cloud takes seven kinds of event, with a token that is exchanged for an access key."""
