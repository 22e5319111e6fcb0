"""Dynamic hedges over a history."""
