"""Arrays in, arrays out: the arithmetic of a day, for each device."""
