"""Market models, a file for each: its parameters, its transform and its time step."""
