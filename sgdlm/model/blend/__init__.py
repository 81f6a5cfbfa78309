"""The default model's forecast: the SGDLM's graph, with better variances and a factor model."""
