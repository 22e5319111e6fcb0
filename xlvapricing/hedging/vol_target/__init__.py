"""What a fund that is managed to a volatility earns and risks."""
