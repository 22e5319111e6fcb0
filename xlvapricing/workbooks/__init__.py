"""Writing templates and reports."""
