"""Numbers, dates, blocks and tables, as people type them."""
