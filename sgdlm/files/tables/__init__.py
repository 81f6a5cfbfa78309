"""From bytes in any format to grids of text, and from cells to numbers and dates."""
