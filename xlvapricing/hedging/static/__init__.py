"""Hedges that are bought today and held, or rolled."""
