"""Excel: the xlwings binding, the ribbon's macros, the add-in and its installer, and Calc as a host."""
