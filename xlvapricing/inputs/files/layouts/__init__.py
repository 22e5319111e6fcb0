"""From a publisher's table to ours, a file for each kind."""
