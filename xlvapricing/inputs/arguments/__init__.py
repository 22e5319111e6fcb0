"""The arguments that describe a book, a model and a run."""
