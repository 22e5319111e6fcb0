"""Cells and files, turned into engine objects. All tolerance of messy input lives here."""
