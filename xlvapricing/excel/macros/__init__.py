"""The ribbon's macros. Every module here is imported, and declares its button with `button`."""
