"""The paper: the SGDLM's daily cycle, its parents and its sampling, and the Wishart DLM."""
