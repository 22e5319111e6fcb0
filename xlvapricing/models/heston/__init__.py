"""Heston's model, and the time steps that its extensions share."""
