"""Readers for the formats of providers and frameworks, which any dialect's attributes may hold."""
