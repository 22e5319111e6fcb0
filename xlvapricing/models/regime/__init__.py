"""Regime switching."""
