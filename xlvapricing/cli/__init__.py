"""The `xlva` command."""
