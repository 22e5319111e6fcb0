"""Hedges: what to buy, what it costs, and how much risk is left."""
