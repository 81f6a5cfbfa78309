"""Solving a day's programme. Nothing here knows of definitions, rules or symbols."""
