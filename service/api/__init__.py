"""The HTTP API. It writes the log and reads results, and never runs a cycle."""
