"""What a saved workbook holds."""
