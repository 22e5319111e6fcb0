"""The methods that invert a model's transform."""
