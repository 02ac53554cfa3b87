"""The Cylestio cloud: seven events, one a request, under a token that is exchanged for an access key."""
