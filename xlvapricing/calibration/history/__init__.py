"""Real-world models, fitted to a history of prices."""
