"""Writes the shipped copies of the named templates again, or of all."""

import sys

from xlvapricing.workbooks.templates import TEMPLATES, shipped_path, write_template

for each in sys.argv[1:] or TEMPLATES:
    write_template(each, shipped_path(each))
