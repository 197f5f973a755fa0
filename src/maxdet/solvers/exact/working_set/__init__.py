"""Large, strongly coupled components, on a pattern that follows the estimate's support."""
