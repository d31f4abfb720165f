"""The optimiser, the covariance and posterior sampling."""
