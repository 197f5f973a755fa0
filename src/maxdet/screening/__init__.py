"""Screening of the sample covariance, without ever forming it."""
