"""From tables to closes, and to facts about series."""
