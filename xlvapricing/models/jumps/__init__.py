"""Heston's model with jumps."""
