"""The clients share this package, which sends requests and turns responses into verdicts."""
