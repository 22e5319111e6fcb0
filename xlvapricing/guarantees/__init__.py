"""Guarantees: their terms, and their value by formula or by projection."""
