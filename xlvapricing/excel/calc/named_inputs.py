"""Checking, before a recalculation, that a template's formulas will see all of their inputs."""

import re

from xlvapricing.errors import InputError
from xlvapricing.excel.calc.workbook_xml import WorkbookXml
from xlvapricing.inputs.workbook.named_ranges import NamedRanges
from xlvapricing.inputs.workbook.surroundings import CHECK_NAME
from xlvapricing.notes import note

_WORD = re.compile(r'"[^"]*"|[\w.]+')


def check_inputs(book: WorkbookXml) -> None:
    """A workbook that counts what is left out shows that on its first sheet, and is calculated all
    the same. One that does not would look right, and is refused."""
    if not book.defines("xlva_format"):
        return
    ranges = NamedRanges(book.path)
    texts = {formula.text for sheet in book.sheets for formula in sheet.formulas.values()}
    used = {word.lower() for text in texts for word in _WORD.findall(text)}
    for name in (name for name in ranges.names if name in used):
        at = ranges.find(name)
        if at is None or (at.top, at.left) in book.sheets[book.names.index(at.sheet)].formulas:
            continue  # the formulas show an error, or it is a result
        try:
            ranges.check(name)
        except InputError as error:
            if CHECK_NAME not in ranges.names:
                raise
            note(str(error))
