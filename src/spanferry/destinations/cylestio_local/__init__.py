"""The Cylestio Local Server: the cloud's events, fitted to what this server reads, in batches."""
