"""Rules that watch a model, and the delivery of what they say."""
