"""What is asked: checked input, a covariance, and the penalty."""
