"""A book or an instrument, revalued in a later state. Reserving and hedging both stand on this."""
