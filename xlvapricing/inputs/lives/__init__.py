"""The arguments that hold mortality."""
