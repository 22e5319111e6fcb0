"""European option prices, a file for each numerical method."""
