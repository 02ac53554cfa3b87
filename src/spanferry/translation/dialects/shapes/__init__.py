"""The shapes that providers and frameworks give to messages, tools and usage, shared by every dialect."""
