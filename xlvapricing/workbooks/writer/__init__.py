"""Laying out sheets: pages, formats and charts."""
