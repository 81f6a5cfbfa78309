"""The predictive distribution: its stored form, its covariance and its simulation."""
