"""The main job: calibrate, value a book, stress it and hedge it."""
