"""What the clients share: connections, and the meaning of a reply."""
