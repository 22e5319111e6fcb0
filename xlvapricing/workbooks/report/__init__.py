"""Reports: values and charts, with no formulas."""
