"""The Cylestio Local Server takes the cloud's events in batches, with some changes to their attributes."""
