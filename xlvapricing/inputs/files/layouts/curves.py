"""Yield curves: terms down the rows, or a history with dates down and terms across."""

import re
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from xlvapricing.calibration.rate_history import TERM, yield_volatility
from xlvapricing.inputs.cells import vocabulary
from xlvapricing.inputs.cells.dates import DateReader, given_date, is_date, latest_date
from xlvapricing.inputs.cells.numbers import parse_tenor, parse_years
from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.files.detect.choosing import find_one
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.detect.source_table import Column, SourceTable, as_number
from xlvapricing.inputs.files.detect.tables import Layout
from xlvapricing.inputs.files.detect.units import Scale, scaled
from xlvapricing.inputs.files.layouts.keyed_quotes import keyed_curve
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.arrays import FloatArray

KINDS = ("discount", "zero", "zero_annual", "par")
_VOCABULARY = vocabulary.Vocabulary(
    term=f"{vocabulary.YEARS} term tenor {vocabulary.MATURITY} days months maturity_days term_months "
    "maturity_months tenor_months maturity_date end_date pillar time duration",
    date=vocabulary.DATE,
    start="settlement_date start_date",
    discount="discount discount_factor discount_factors df ds_factor diskontfaktor abzinsungsfaktor "
    "facteur_d_actualisation factor_de_descuento",
    zero="zero zero_rate zero_rates zero_yield zero_coupon zero_coupon_rate zero_coupon_yield spot_rate "
    "spot_rates spot_yield zc ds_rate nullkuponzins taux_zero_coupon taux_zero",
    zero_annual="zero_annual zero_rate_annual annual_zero_rate annual_spot_rate",
    par="par par_rate par_yield swap_rate swap swap_rates swapsatz",
    rate="rate yield spot rates yields interest_rate zins zinssatz rendite taux tasa tipo tasso rente value",
    forward="forward forward_rate fwd",
    frequency="frequency coupon_frequency freq",
    instrument="instrument type",
    table="curve curve_name",
    country=vocabulary.COUNTRY,
    **vocabulary.DATE_PARTS,
)
_RATES = Scale("rates", {"fraction": (0.0, 0.2), "percent": (0.75, 75.0)}, quantile=0.95)
_FORWARDS = "it holds forward rates. Give zero rates, par rates or discount factors."
_SHORTEST_TELLING_TERM = 2.0
_FRED_SERIES = re.compile(r"DGS(\d+)(MO)?$", re.IGNORECASE)


def _term_of(column: Column) -> float | None:
    """The term that heads a column: 10, 10Y, or within words, as in `Spot rate 10 years`."""
    for heading in column.headings:
        if found := _FRED_SERIES.match(heading):
            return int(found[1]) / (12 if found[2] else 1)
        term = parse_years(heading)
        within = re.findall(r"\d+(?:[.,]\d+)?[ -]?[^\W\d_]+", heading)
        term = parse_tenor(within[0]) if term is None and len(within) == 1 else term
        if term is not None:
            return term
    return None


def _across(table: SourceTable) -> dict[Column, float]:
    if not is_date(table.cell(0, table.key)) or table.key.role == "term":
        return {}
    terms = {column: _term_of(column) for column in table.all(None) if column != table.key}
    return {column: term for column, term in terms.items() if term is not None}


def _is_key(cell: Any) -> bool:
    years = parse_years(cell) if isinstance(cell, str) else as_number(cell)
    return years is not None or is_date(cell)


def _accepts(table: SourceTable) -> bool:
    if table.key.role == "date" or (table.key.role is None and is_date(table.cell(0, table.key))):
        return len(_across(table)) > 1 or bool(table.all("discount", "zero", "zero_annual", "par"))
    if table.key.role is None:  # with no heading to go by, the terms must ascend
        terms = [parse_years(str(cell)) for cell in table.cells(table.key)]
        known = [term for term in terms if term is not None]
        if known != sorted(set(known)) or not known or known[-1] > 1000:
            return False
    return any(table.is_numeric(column) for column in table.columns if column != table.key)


_LAYOUT = Layout("terms and rates", _VOCABULARY, ("term", "date", "year"), _is_key, _accepts)


def _terms_to(table: SourceTable, ends: Any) -> FloatArray:
    selection, start = table.selection, table.get("start")
    starts = table.dates(start) if start else None
    table.problems.raise_if_any()
    if starts is not None and len(set(starts)) > 1:
        raise selection.error(
            "its instruments start on different dates, as FRAs do, and their conventions are not "
            "stated. Give the zero rates or discount factors that were built from them."
        )
    given = selection.take("date") if starts is None else str(starts[0])
    if given is None:
        raise selection.error(
            "its terms are dates, and it does not say from which day they count. Give that: "
            f"{selection.option('date', 'YYYY-MM-DD')}"
        )
    today = given_date(given, selection)
    selection.note(f"terms are the days from {today}, over 365.")
    return (ends - np.datetime64(today)).astype(np.float64) / 365


def _terms_down(table: SourceTable) -> tuple[SourceTable, FloatArray, str | None]:
    key = table.key
    if key.role == "year" and table.all("month"):
        return table, _terms_to(table, table.dates_from_parts()), None
    first = table.cell(0, key)
    if is_date(first) and (
        as_number(first) is None or "da" in key.name.casefold().replace("day", "")
    ):
        if key.role == "term" and table.all("date") and not table.all("start"):
            table, date = table.at_one_date()
            days = table.dates(key, years_ahead=70) - np.datetime64(date)
            return table, days.astype(np.float64) / 365, date
        return table, _terms_to(table, table.dates(key, years_ahead=70)), None
    table, day = table.at_one_date() if table.all("date") else (table, None)
    return table, table.years(key), day


def _value_column(table: SourceTable) -> Column:
    selection = table.selection
    numeric = [c for c in table.all(*KINDS, "rate", None) if c != table.key and table.is_numeric(c)]
    if not numeric:
        raise selection.error(_FORWARDS) if table.all("forward") else table.lacks("zero")
    names = [column.name for column in numeric]
    if all(is_date(name) and as_number(name) is None for name in names):
        dates = [str(date) for date in DateReader(names, selection).read(names)]
        return numeric[dates.index(latest_date(dates, selection))]
    codes = [(column.headings[1:] or ("",))[0].partition("_")[0] for column in numeric]
    for label in ("column", "country", "table"):
        if (named := selection.find(label, names, codes)) is not None:
            return numeric[named]
    for role in (*KINDS, "rate"):
        same = [column for column in numeric if column.role == role]
        if len(same) == 1:
            others = [c.name for c in numeric if c.role and c != same[0]]
            if others:
                selection.note(
                    f"{same[0].name} is read, not {', '.join(others)}. "
                    f"For another: {selection.option('column')}"
                )
            return same[0]
        if same:
            break
    return numeric[selection.choose("country" if len(numeric) > 8 else "column", names)]


def _kind(table: SourceTable, column: Column, values: FloatArray) -> tuple[str, int | None]:
    """What the rates are, and the coupons a year where the layout shows them."""
    selection = table.selection
    text = " ".join(vocabulary.words(" ".join([column.text, table.sheet.name, *table.title])))
    if (
        re.search(r"\bforward (rates?|curve)", text)
        and column.role is None
        and not selection.peek("rates")
    ):
        raise selection.error(_FORWARDS)
    treasury = any(re.search(r"(?i)\d[ _](Mo|Yr)$|^DGS\d", each.name) for each in table.columns)
    annual = re.search(r"\bufr\b|(?<!semi )\bannual(ly)? comp|compounded annually|\bnaca\b", text)
    falling = values.size > 2 and values[0] > 0.85 and values.max() < 1.1 and values[-1] < values[0]
    shown = column.role if column.role in KINDS else None
    guess = "zero_annual" if annual else "zero"
    if shown is None and not annual and not re.search(r"\b(zero|spot)\b", text):
        if treasury or re.search(r"\b(par|swaps?|constant maturity)\b", text):
            guess = "par"
        elif falling and column.role is None and re.search(r"discount|^$", text):
            guess = "discount"
    exact = vocabulary.squash(column.name) == "zero"
    if shown == "zero" and not exact:
        shown = None
    kind = selection.settle("rates", KINDS, shown)
    if kind is None:
        kind = guess
        meaning = {
            "zero": "zero rates, compounded continuously",
            "zero_annual": "zero rates, compounded yearly",
            "par": "par yields",
            "discount": "discount factors",
        }[kind]
        others = ", ".join(each for each in KINDS if each != kind)
        selection.note(
            f"the values are taken as {meaning}. If not: {selection.option('rates')} ({others})"
        )
    return kind, 2 if treasury else None


def _refuse_mixed_units(table: SourceTable, terms: FloatArray, values: FloatArray) -> None:
    sizes = np.abs(values)
    for at in range(1, sizes.size):
        small, large = sorted(sizes[at - 1 : at + 1])
        if large > 1.0 and 0.0 < 50 * small < large:
            raise table.selection.error(
                f"the rate is {values[at - 1]:g} at term {terms[at - 1]:g} and {values[at]:g} at term "
                f"{terms[at]:g}: one looks like per cent and the other like a fraction. Write all alike."
            )


def _refuse_calibration_vectors(sheets: list[Sheet], selection: Selection) -> None:
    if "parametersofthesmithwilson" in vocabulary.squash(sheets[0].rows[:8]):
        raise selection.error(
            "it holds Smith-Wilson calibration vectors, which are not rates and lack the UFR and "
            "alpha. Give the file of term structures that is published with it."
        )


def _dated_columns(table: SourceTable) -> dict[Column, Any]:
    """Where terms run down and dates across."""
    columns = [c for c in table.all(None) if is_date(c.name) and as_number(c.name) is None]
    names = [column.name for column in columns]
    dates = DateReader(names, table.selection).read(names) if len(names) > 1 else []
    return {column: date for column, date in zip(columns, dates, strict=False) if date is not None}


def _series(table: SourceTable, term: float) -> tuple[Any, FloatArray] | None:
    """The dates on which the file quotes that term, and the quotes. A bad cell is left as a gap."""
    table = table.where(np.ones(len(table), dtype=np.bool_))  # whose problems stop nothing
    across = _across(table)
    if len(across) > 1:
        column = next(column for column, own in across.items() if own == term)
        return table.dates(table.get("date") or table.key), table.numbers(column)
    if table.all("date") and table.key.role != "date":
        rows = table.years(table.key) == term
        return table.dates(table.need("date"))[rows], table.numbers(_value_column(table))[rows]
    dated, rows = _dated_columns(table), np.flatnonzero(table.years(table.key) == term)[:1]
    if not (dated and rows.size):
        return None
    dates = np.array(list(dated.values()), dtype="datetime64[D]")
    return dates, np.concatenate([table.numbers(column)[rows] for column in dated])


def _yield_volatility(
    table: SourceTable, curve: pd.DataFrame, kind: str, units: str | None, date: Any
) -> dict[str, Any] | None:
    """Of the rate nearest ten years, where the file has its history. Plain values, to suit `attrs`."""
    nearest = curve.iloc[int((curve["term"] - TERM).abs().argmin())]
    term, frequency = (
        float(nearest["term"]),
        float(np.nan_to_num(nearest.get("frequency", 1), nan=1)),
    )
    with collect_notes():  # on how the table is read, which has been said
        series = _series(table, term) if term >= _SHORTEST_TELLING_TERM else None
    if series is None:
        return None
    quoted = series[1] if units is None else scaled(series[1], units)
    measured = yield_volatility(series[0], quoted, term, kind, frequency, np.datetime64(date))
    return None if measured is None else asdict(measured)


def read(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    keyed = keyed_curve(sheets, selection)
    if keyed is not None:
        return keyed
    _refuse_calibration_vectors(sheets, selection)
    whole = table = find_one(sheets, _LAYOUT, selection).narrowed("country", "table")
    across = _across(table)
    date: str | None
    if len(across) > 1:
        columns = list(across)
        history = np.column_stack([table.numbers(column) for column in columns])
        table, date = table.at_one_date(np.asarray(np.isfinite(history).any(axis=1)))
        terms = np.tile(list(across.values()), len(table))
        values = np.column_stack([table.numbers(column) for column in columns]).ravel()
    else:
        columns = [_value_column(table)]
        history = table.numbers(columns[0])
        table, terms, date = _terms_down(table)
        values = table.numbers(columns[0])
    curve = pd.DataFrame({"term": terms, "value": values})
    if (own_frequency := table.get("frequency")) and len(across) < 2:
        curve["frequency"] = table.numbers(own_frequency)
    table.finish()
    if (blank := curve["value"].isna()).any():
        selection.note(
            f"terms with no rate are left out: {', '.join(f'{t:.4g}' for t in terms[blank][:20])}."
        )
    if repeats := int(curve[~blank].duplicated().sum()):
        selection.note(f"{repeats:,} rows that repeat another's term and rate are left out.")
    curve = curve[~blank].drop_duplicates().sort_values("term", kind="stable", ignore_index=True)
    terms, values = curve["term"].to_numpy(), curve["value"].to_numpy()
    kind, frequency = _kind(table, columns[0], values)
    units = None
    if kind != "discount":
        _refuse_mixed_units(table, terms, values)
        units = _RATES.units(whole, columns, history)
        curve["value"] = scaled(values, units)
    curve = curve.rename(columns={"value": kind})
    curve.attrs["date"] = date
    if kind != "par":
        curve = curve[["term", kind]]
    elif "frequency" not in curve:
        chosen = selection.settle("frequency", ("1", "2", "4", "12"))
        if chosen is None:
            coupons = "two coupons" if frequency else "one coupon"
            selection.note(
                f"par rates are taken to pay {coupons} a year. If not: {selection.option('frequency')}"
            )
        if (count := int(chosen or frequency or 1)) != 1:
            curve["frequency"] = count
    today = date or _dated_columns(whole).get(columns[0])
    if today is not None and terms.size:
        curve.attrs["yield_volatility"] = _yield_volatility(whole, curve, kind, units, today)
    return curve
