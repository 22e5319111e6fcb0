"""LibreOffice Calc as a host of the worksheet functions: `xlva recalc`."""
