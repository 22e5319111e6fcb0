"""Mortality data in any layout, as one long table of what was observed.

Its columns are `year` ("" if none is given), `age`, `sex` ("" likewise), `measure`, `duration` (the
policy year of a select rate, else 0) and `value`.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.cells.vocabulary import SEXES, sex_in, squash
from xlvapricing.inputs.files.detect.choosing import find_all, one_sheet, one_table, year_of
from xlvapricing.inputs.files.detect.sheets import Sheet, read_sheets
from xlvapricing.inputs.files.detect.source_table import SourceTable
from xlvapricing.inputs.files.layouts.death_columns import (
    LAYOUT,
    check_soa_header,
    is_select,
    observe,
    one_measure,
    sexes_of,
)


def _chosen_tables(sheets: list[Sheet], selection: Selection, one_year: bool) -> list[SourceTable]:
    periods = [year for sheet in sheets if (year := year_of(sheet))]
    if (
        one_year
        and len(set(periods)) > 1
        and selection.find("sheet", [s.name for s in sheets]) is None
        and "sheet" not in selection.own
    ):
        year = choose_year(periods, selection)
        sheets = [sheet for sheet in sheets if year_of(sheet) == year]
    tables = find_all(sheets, LAYOUT, selection)
    marks = {t.sheet.name: (year_of(t.sheet), sex_in(t.sheet.name, letters=False)) for t in tables}
    if len(set(marks.values())) < len(marks) or (None, None) in marks.values():
        tables = one_sheet(tables, selection)
    # A table's title holds for those below it: the export of a select table has its name once.
    if (
        len(tables) == 2
        and tables[0].sheet is tables[1].sheet
        and squash(tables[0].key.name) == "rowcolumn"
    ):
        tables[1] = replace(tables[1], title=[*tables[0].title[:6], *tables[1].title])
    parts = [(t.sheet.name, is_select(t), "" if t.all("sex") else sexes_of(t)) for t in tables]
    numbers = [str(number + 1) for number in range(len(tables))]
    if len(set(parts)) < len(parts) or selection.find("table", numbers) is not None:
        tables = [one_table(tables, selection)]
    preferred = ("q", "mx", "lx") if one_year else ("mx", "q", "lx")
    return [one_measure(table.narrowed("country"), preferred) for table in tables]


def choose_year(years: list[str], selection: Selection) -> str:
    """A period such as 2010-2012 is also chosen by its middle year."""

    def read(text: str) -> str:
        text = re.sub(r"\s*[-–/_]\s*", "-", text.strip())
        around = [year for year in set(years) if f"{middle_year(year):g}" == text != year]
        if text not in years and len(around) == 1:
            selection.note(f"year {text} is taken as the period around it, {around[0]}.")
            return around[0]
        return text

    return selection.latest("year", years, read)


def middle_year(period: str) -> float:
    found = re.match(r"(\d{4})(?:\s*[-–/]\s*(\d{2,4}))?[+-]?$", period)
    if found is None:
        return np.nan
    last = found[1][: 4 - len(found[2] or "")] + (found[2] or "")
    return (int(found[1]) + int(last)) // 2


def observations(
    sheets: list[Sheet], selection: Selection, one_year: bool, default: str = ""
) -> pd.DataFrame:
    """`default` is the measure of values that neither a heading nor the title explains."""
    tables = _chosen_tables(sheets, selection, one_year)
    for table in tables:
        check_soa_header(table)
    seen = pd.concat([observe(table, default) for table in tables], ignore_index=True)
    if (seen["measure"] == "improvement").all():
        raise selection.error(
            "it is an improvement scale: the yearly falls in death rates, not death rates. Give the "
            "life table that it belongs to."
        )
    if (seen["measure"] == "other").all():
        raise selection.error("its content type is not mortality. Give a life table.")
    cell = ["year", "age", "sex", "measure", "duration"]
    names = list(
        seen.loc[seen.duplicated(cell, keep=False) & (seen["measure"] == ""), "name"].unique()
    )
    if len(names) > 1:
        raise selection.error(
            f"more than one column could hold the death rates. Choose with {selection.option('column')} "
            f"from: {listing(names)}."
        )
    return seen


def refuse_repeats(seen: pd.DataFrame, selection: Selection) -> None:
    repeated = seen[seen.duplicated(["year", "age", "sex", "duration"])]
    if len(repeated):
        first = repeated.iloc[0]
        raise selection.error(
            f"age {first['age']:g} has more than one {first['name']}, the second in row {first['row']}. Keep "
            "one, or head each with its sex or year."
        )


def from_counts(seen: pd.DataFrame, selection: Selection) -> pd.DataFrame:
    """Central rates, from deaths and the exposures beside them or in another file."""
    deaths, exposures = (seen[seen["measure"] == measure] for measure in ("deaths", "exposure"))
    if deaths.empty:
        raise selection.error(
            "it holds exposures, not death rates. Give the file of deaths, and this one as "
            f"{selection.option('exposures', 'FILE')}"
        )
    if exposures.empty:
        path = selection.take("exposures")
        if path is None:
            raise selection.error(
                "it holds numbers of deaths, which are no rates without their exposures. Add those: "
                f"{selection.option('exposures', 'FILE')}"
            )
        other = Selection(Path(path).name, {}, {})
        exposures = observations(read_sheets(Path(path).expanduser()), other, False, "exposure")
        exposures = exposures[exposures["measure"] == "exposure"]
        if exposures.empty:
            raise other.error("it holds no exposures.")
    for counts in (deaths, exposures):
        refuse_repeats(counts, selection)
    keys = ["year", "age", "sex"]
    rates = deaths.merge(
        exposures[[*keys, "value"]], on=keys, how="inner", suffixes=("", "_exposed")
    )
    if rates.empty:
        raise selection.error("its deaths and the exposures have no year, age and sex in common.")
    if len(rates) < len(deaths):
        years = sorted(set(deaths["year"]) - set(rates["year"]))
        selection.note(
            f"{len(deaths) - len(rates):,} counts of deaths have no exposure and are left out "
            f"(years: {listing(years) or 'none whole'})."
        )
    exposed = rates["value_exposed"]
    return rates.assign(value=rates["value"] / exposed.where(exposed > 0), measure="mx")


def by_sex(seen: pd.DataFrame, selection: Selection, single: str) -> tuple[pd.DataFrame, list[str]]:
    """The rows of the sexes to be kept, and those sexes. One alone is relabelled `single`."""
    present = list(seen["sex"].unique())
    given = selection.peek("sex")
    wanted = SEXES.get(squash(given)) if given else None
    if given and (wanted in present or (wanted and present == [""])):
        selection.take("sex")
        present = [wanted] if wanted in present else present
    elif given:
        raise selection.error(
            f"sex '{given}' is not one of its own: {listing(filter(None, present)) or 'none is named'}."
        )
    elif {"male", "female"} <= set(present):
        return seen[seen["sex"].isin(["male", "female"])], ["male", "female"]
    elif len(present) > 1:
        raise selection.error(
            f"choose with {selection.option('sex')} from: {listing(filter(None, present))}."
        )
    elif present[0] in ("male", "female"):
        selection.note(
            f"its rates are for {present[0]}s, and will serve for any life that is valued on them."
        )
    return seen[seen["sex"] == present[0]].assign(sex=single), present
