"""Grids of implied vols, by strike and maturity."""

import re
from dataclasses import replace
from itertools import takewhile, zip_longest

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells.dates import is_date
from xlvapricing.inputs.cells.numbers import parse_years
from xlvapricing.inputs.cells.values import Grid
from xlvapricing.inputs.cells.vocabulary import Vocabulary
from xlvapricing.inputs.files.detect.row_kinds import count_values, filled
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import SourceTable, as_number
from xlvapricing.inputs.files.detect.units import VOLS, scaled
from xlvapricing.inputs.files.layouts.quote_dates import valuation_date

_LONGEST_QUOTED = 50.0


def strikes_down(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """The sheet, turned if it holds a grid whose corner says that the maturities run down."""

    def load() -> Grid:
        for index, row in enumerate(sheet.rows[:20]):
            corner, *strikes = [row[at] for at in filled(row)] or [""]
            role = (vocabulary.meaning(corner) or ("", 0))[0]
            numbers = [as_number(cell) or 0.0 for cell in strikes]
            rising = len(numbers) > 1 and numbers[0] > 0 and numbers == sorted(set(numbers))
            # Strikes lie close together, unlike the maturities that such a corner might also head.
            if role in ("maturity", "expiry") and rising and numbers[0] > 0.3 * numbers[-1]:
                below = takewhile(lambda each: count_values(each) > 1, sheet.rows[index + 1 :])
                header = ["strike" if cell == corner else cell for cell in row]
                turned = [list(cells) for cells in zip_longest(header, *below, fillvalue="")]
                return [*sheet.rows[:index], *turned]
        return list(sheet.rows)

    return replace(sheet, load=load)


def from_grid(table: SourceTable) -> pd.DataFrame:
    selection = table.selection
    columns = [column for column in table.columns if column != table.key]
    if given := selection.take("maturities"):
        headings = re.split(r"[,;\s]+", given.strip())
    else:
        headings = [column.headings[-1] if column.headings else "" for column in columns]
    maturities = [parse_years(heading) for heading in headings]
    if all(is_date(heading) for heading in headings):
        today = np.datetime64(valuation_date(table, None))
        ends = np.array(table.date_reader(headings).read_all(headings, 70), dtype="datetime64[D]")
        maturities = ((ends - today) / np.timedelta64(365, "D")).tolist()
    if None in maturities or len(maturities) != len(columns):
        if any(column.headings for column in columns) and not given:
            raise table.lacks("vol")
        raise selection.error(
            f"it is a grid with {len(columns)} columns of vols and no maturities over them. Give them "
            f"in years, in order: {selection.option('maturities', '0.25,1,...')}"
        )
    vols = np.column_stack([table.numbers(column) for column in columns])
    vols = scaled(vols, VOLS.units(table, columns, vols))
    if not given and any(as_number(heading) is not None for heading in headings):
        if max(filter(None, maturities), default=0.0) > _LONGEST_QUOTED:
            raise selection.error(
                f"the maturities over its columns ({', '.join(headings[:8])}) are too long for years. Give "
                f"them with their unit: {selection.option('maturities', '30d,3m,...')}"
            )
        selection.note(
            f"the maturities over its columns are years. If not: {selection.option('maturities')}"
        )
    side = "moneyness" if table.has_percent_signs(table.key) else table.key.role or "strike"
    strikes = table.numbers(table.key, needed=True)
    quotes = pd.DataFrame(
        {
            "maturity": np.repeat(np.array(maturities, float), len(table)),
            side: np.tile(strikes, len(columns)),
            "vol": vols.T.ravel(),
        }
    )
    if unquoted := int((~(vols > 0) & ~(vols < 0)).sum()):
        selection.note(f"{unquoted:,} cells of the grid are blank or 0, and are taken as no quote.")
    return quotes[quotes["vol"].abs() > 0]
