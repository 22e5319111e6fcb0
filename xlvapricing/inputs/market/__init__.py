"""The arguments that hold market data."""
