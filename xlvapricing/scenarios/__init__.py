"""Economic scenarios: one type of block, and the sources that yield it."""
