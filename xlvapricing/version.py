"""The release number, in a file of its own so that every layer and the build can read it."""

__version__ = "1.1.0"
