"""What a row of a file is, as far as its own cells show."""

import re
from typing import Any

from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.values import is_blank
from xlvapricing.inputs.files.detect.source_table import as_number, as_text

COMMENT_MARKS = ("# ", "##", "//", "Table #")
TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|(zwischen|gesamt)?summe|gesamt|sous-total|trailer|"
    r"totale|totaal|average|mean)\b:?",
    re.IGNORECASE,
)
SUBTOTAL = re.compile(r"(sub-?)?total:? \D+|\D+ (sub-?)?total:?", re.IGNORECASE)


def filled(row: list[Any]) -> list[int]:
    return [index for index, cell in enumerate(row) if not is_blank(cell)]


def cell_at(row: list[Any], index: int) -> Any:
    return row[index] if index < len(row) else ""


def is_remark(row: list[Any]) -> bool:
    """A comment, or a label and its value, as in `Nation: Canada`."""
    first, second, *_ = (*(str(cell).strip() for cell in row[:8] if not is_blank(cell)), "", "")
    labelled = first.endswith(":") and not second.endswith(":")
    return labelled or first.startswith(COMMENT_MARKS)


def is_footnote(row: list[Any]) -> bool:
    """A number, and a sentence beside it."""
    texts = [str(row[index]) for index in filled(row)]
    return len(texts) == 2 and bool(re.search(r"[^\W\d]{2}\W* [^\W\d]{2}", texts[1]))


def numbers_the_columns(row: list[Any]) -> bool:
    """Statistical offices put 1, 2, 3, ... under their headings."""
    cells = [as_text(cell).strip("()") for cell in row if not is_blank(cell)]
    return len(cells) > 3 and cells == [str(number + 1) for number in range(len(cells))]


def count_values(row: list[Any]) -> int:
    return sum(as_number(cell) is not None or is_date(cell) for cell in row if not is_blank(cell))
