"""The database, which is the truth: each model's log of closes and changes, and its results."""
