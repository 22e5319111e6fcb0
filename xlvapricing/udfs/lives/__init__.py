"""Worksheet functions on mortality."""
