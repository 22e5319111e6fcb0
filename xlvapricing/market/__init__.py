"""What the market shows: curves, option quotes, and Black's formula with its inverse."""
