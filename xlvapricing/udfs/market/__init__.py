"""Worksheet functions on curves and options."""
