"""From tables to the holdings of a broker's or fund's statement."""
