"""Reads users' files. `sgdlm.prices` and `sgdlm.positions` hold its public names."""
