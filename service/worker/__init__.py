"""The process that holds the models' states and runs their cycles."""
