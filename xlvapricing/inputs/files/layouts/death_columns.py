"""What each column of a mortality table holds: its measure, sex, year and policy year."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.numbers import parse_number
from xlvapricing.inputs.cells.selection import listing
from xlvapricing.inputs.cells.vocabulary import SEXES, sex_in, squash
from xlvapricing.inputs.files.detect.choosing import year_of
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_number, as_text
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.detect.units import DIVISORS, scaled, stated_units
from xlvapricing.numerics.arrays import FloatArray

MEASURES = ("q", "mx", "lx", "deaths", "exposure")
_VOCABULARY = vocabulary.Vocabulary(
    age=f"{vocabulary.AGE} exact_age age_x x issue_age entry_age age_at_entry row_column alter_x "
    "vollendetes_alter age_exact age_revolu age_group age_interval",
    year="year jahr annee ano anno jaar period periode time time_period "
    "calendar_year ref_date periodo",
    sex=vocabulary.SEX,
    country=vocabulary.COUNTRY,
    q="q qx probdeath "
    "nqx 1qx qy q_x_n ultimate ult death_probability probability_death probability_dying "
    "probability_dying_between_ages_x_and_x_1 mortality_rate mortality sterbewahrscheinlichkeit "
    "quotient_de_mortalite quotient probabilite_de_deces probabilidad_de_muerte riesgo_de_muerte "
    "probabilita_di_morte sterftekans probabilidade_de_morte",
    mx="mx nmx central_death_rate central_rate central_mortality_rate death_rate sterberate "
    "taux_de_mortalite tasa_de_mortalidad",
    lx="lx ly survivors number_surviving number_lives uberlebende survivants supervivientes sopravviventi",
    deaths="deaths death_count sterbefalle deces defunciones decessi",
    exposure="exposure exposures exposure_to_risk population exposition",
    other="dx ndx ex ax nax tx px nlx life_expectancy expectation_life lebenserwartung esperance_de_vie "
    "gestorbene uberlebenswahrscheinlichkeit open_interval",
    improvement="improvement improvement_rate mortality_improvement improvement_factor",
    value="value rate obs_value",
    measure="element measure indicator indic_de variable function funciones",
)
_AGE = re.compile(
    r"(?:age\s*|y)?(\d{1,3})(?:[.,]0+)?\s*(?:(?:[-–]|to)\s*(\d{1,3}))?\s*(?:years?|yrs?|jahre?|ans?|años?|anni|jaar)?"
    r"\s*(?:\+|(?:and|or|und|et|ou|y|e) [^\d]{3,12})?$"
)
_PERIOD = re.compile(r"(?:18|19|20|21)\d\d(?:\s*[-–/]\s*\d{2,4})?$")
_DURATION = re.compile(r"(?:q|qx|dur|duration|year|policyyear|select)?(\d{1,2})$")
_IMPROVEMENT = re.compile(r"(?:male|female)?improvement(\d*)")
_TITLES = {
    "improvement": r"projection scale|improvement (scale|rate|factor)|^(?!.*\bwith).*mortality improvement",
    "other": r"content type:.*(lapse|terminat|claim|incidence|recovery|remarriage|selection factor)",
    "exposure": r"exposure|population size",
    "mx": r"death rates|central",
    "deaths": r"\bdeaths\b(?! per)",
}


def parse_age(text: str, _decimal: str = ".") -> float | None:
    """Also 110+, `100 and over`, and 65-66 for the year between. A wider band is not an age."""
    text = text.strip().casefold()
    if re.fullmatch(r"(<|under|less than) ?(1|one)( year)?", text):
        return 0.0
    found = _AGE.match(text)
    return (
        float(found[1]) if found and (not found[2] or int(found[2]) == int(found[1]) + 1) else None
    )


def _is_age(cell: Any) -> bool:
    return bool(_AGE.match(as_text(cell).casefold())) or parse_age(str(cell)) is not None


def _accepts(table: SourceTable) -> bool:
    if table.key.role is None:  # with no heading to go by, the ages must count up
        ages = np.array([parse_age(as_text(cell)) for cell in table.cells(table.key)], np.float64)
        if ages.size < 3 or np.mean(np.abs(np.diff(ages)) == 1) < 0.8:
            return False
    return bool(_value_columns(table))


def _value_columns(table: SourceTable) -> list[Column]:
    columns = table.all(*MEASURES, "improvement", "value", None)
    return [c for c in columns if c != table.key and c.name != "Lx" and table.is_numeric(c)]


LAYOUT = Layout("ages and death rates", _VOCABULARY, ("age",), _is_age, _accepts)


def _title_measure(table: SourceTable) -> str:
    """What the title says that unlabelled values are. Long lines are commentary, and say anything."""
    lines = [line.casefold() for line in table.title if not re.match(r"Comments|Table Ref", line)]
    for measure, pattern in _TITLES.items():
        if any(re.search(pattern, line) for line in lines if len(line) < 160):
            return measure
    return ""


def _in_units(table: SourceTable, column: Column, measure: str, values: FloatArray) -> FloatArray:
    if (
        measure == "improvement"
        and stated_units(column.name)
        and not table.has_percent_signs(column)
    ):
        return scaled(values, "percent")
    if measure not in ("q", "mx", ""):
        return values
    selection = table.selection
    stated = None if table.has_percent_signs(column) else stated_units(column.text)
    large = np.nanmax(values, initial=0.0) > (10.0 if measure == "mx" else 1.0)
    if stated is None and large:
        stated = stated_units(" ".join(table.title))
    units = selection.settle("units", list(DIVISORS), stated if large else stated or "fraction")
    if units not in (None, "fraction"):
        selection.note(f"death rates are read as {units}.")
    return scaled(values, units or "fraction")


def _duration(column: Column) -> int | None:
    """The policy year that heads a column: q_1, male_2, `Duration 3`, or a number alone."""
    found = _DURATION.match("".join(w for w in vocabulary.words(column.name) if w not in SEXES))
    return int(found[1]) if found and column.headings and column.role is None else None


def sexes_of(table: SourceTable) -> Any:
    column = table.get("sex")
    if column is None:
        named = [
            sex_in(text, letters=False)
            for text in (table.sheet.name, *table.title[::-1])
            if len(text) < 300
        ]
        return next((sex for sex in named if sex and sex != "total"), "")
    cells = table.texts(column)
    known = {cell: SEXES.get(squash(cell)) or sex_in(cell) for cell in set(cells)}
    sexes = np.array([known[cell] for cell in cells], dtype=object)
    table.problems.add(
        pd.isna(sexes), lambda row: f"{column.name} is '{cells[row]}', not male or female."
    )
    return sexes


def one_measure(table: SourceTable, preferred: tuple[str, ...]) -> SourceTable:
    """Where a column says what each row's value is, the rows of the best measure."""
    column = table.get("measure")
    if column is None:
        return table
    names = table.texts(column)
    roles = {name: (_VOCABULARY.meaning(name) or ("", 0))[0] for name in dict.fromkeys(names)}
    best = next((name for role in preferred for name in roles if roles[name] == role), None)
    if best is None:
        raise table.selection.error(f"none of its {column.name} is a death rate: {listing(roles)}.")
    table.selection.note(f"of {column.name}, the rows of '{best}' are read.")
    table = table.where(names == best)
    table.columns = [
        replace(each, role=roles[best], groups=(*each.groups, best))
        if each.role in ("value", None)
        else each
        for each in table.columns
        if each.role is not None or not table.all("value")
    ]
    return table


def observe(table: SourceTable, default: str) -> pd.DataFrame:
    selection, columns = table.selection, _value_columns(table)
    named = selection.find("column", [column.name for column in columns])
    if named is not None:
        columns = [columns[named]]
    by_title = _title_measure(table) or default
    by_policy_year = is_select(table)
    labelled = any(column.role in MEASURES for column in columns)
    durations = {
        c: found for c in columns if by_policy_year and (found := _duration(c)) is not None
    }
    first_duration = min(durations.values(), default=1)
    if first_duration == 0:
        selection.note("duration 0 is taken as the first policy year.")
    years: Any = year_of(table.sheet) or ""
    if dated := table.get("year"):
        years = np.array([text.removesuffix(".0") for text in table.texts(dated)], object)
        years = pd.Series(years).replace("", None).ffill().fillna("").to_numpy()  # merged cells
    sexes, parts, ages = sexes_of(table), [], {}
    for column in columns:
        sex = next(
            filter(
                None,
                [
                    *(sex_in(h, not _VOCABULARY.has(h)) for h in column.headings),
                    *(sex_in(g, False) for g in column.groups),
                ],
            ),
            None,
        )
        period = next(
            (text for text in (*column.headings, *column.groups[:1]) if _PERIOD.match(text)), None
        )
        measure = column.role if column.role not in (None, "value") else None
        if scale := _IMPROVEMENT.fullmatch(squash(column.name)):
            measure, durations[column] = "improvement", int(scale[1] or 0) + first_duration - 1
        if measure is None:
            if labelled and column not in durations and not (sex and squash(column.name) in SEXES):
                continue
            spanning = next(filter(None, map(_VOCABULARY.meaning, column.groups)), ("", 0))[0]
            measure = spanning if spanning in (*MEASURES, "other") else by_title
            if spanning == "other":
                continue
        if by_title == "improvement" and measure in ("q", "mx") and not labelled:
            measure = by_title
        # Tables side by side each have their own ages.
        key = max(
            (c for c in table.all("age") if c.index < column.index and c.rank == table.key.rank),
            key=lambda c: c.index,
            default=table.key,
        )
        values = table.numbers(column, parse=parse_number)
        if key not in ages:
            ages[key] = _ages(table, key)
        table.problems.add(
            np.isnan(ages[key]) & ~np.isnan(values),
            lambda _: "its age is blank, or is not one whole age.",
        )
        part = {
            "year": period or years,
            "age": ages[key],
            "sex": sex if sex and not table.all("sex") else sexes,
            "measure": measure,
            "duration": durations[column] - first_duration + 1 if column in durations else 0,
            "value": _in_units(table, column, measure, values),
            "name": column.name,
            "row": table.row_numbers,
        }
        parts.append(pd.DataFrame(part).dropna(subset="age"))
    table.finish()
    if not parts:
        raise table.lacks("q")
    return pd.concat(parts)


def _ages(table: SourceTable, key: Column) -> FloatArray:
    cells = table.texts(key)
    known = {cell: parse_age(cell) for cell in dict.fromkeys(cells)}
    for cell, age in known.items():
        if age is None and _is_age(cell):
            raise table.selection.error(
                f"its ages are in bands, such as {cell}. A rate for each single age is needed: "
                "download the complete table, not the abridged one."
            )
    return np.array([known[cell] for cell in cells], dtype=np.float64)


def check_soa_header(table: SourceTable) -> None:
    for line in table.title:
        label, _, value = line.rpartition(":")
        if label.endswith("Scaling Factor") and as_number(value):
            raise table.selection.error(
                f"its scaling factor is {value.strip()}, and only 0 is read."
            )
        if label.endswith("AxisName") and "age" not in squash(value)[:12]:
            raise table.selection.error(f"its rows are by {value.strip()}, not by age.")


def is_select(table: SourceTable) -> bool:
    """A lone column headed 1 is how the Society of Actuaries heads an ultimate table."""
    numbered = [column for column in _value_columns(table) if _duration(column) is not None]
    return len(numbered) > 1 or any(not column.name.isdigit() for column in numbered)
