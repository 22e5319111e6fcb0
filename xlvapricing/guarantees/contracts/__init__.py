"""What a policy is: its riders, terms, dates and funds."""
