"""Fitting models to quotes, swaptions and history."""
