"""Economic scenarios: a model's noise, laid over today's curve."""
