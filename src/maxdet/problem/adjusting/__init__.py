"""Adjusting samples before their covariance is taken: log-ratios, covariates and factors."""
