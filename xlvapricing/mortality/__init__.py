"""Mortality: life tables, laws and stochastic models, a file for each."""
