"""What the default adds to the paper. It reads the graph filter, and never changes it."""
