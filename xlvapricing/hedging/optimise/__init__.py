"""The optimisers that choose a hedge's positions."""
