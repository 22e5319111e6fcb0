"""Life tables, and histories of death rates."""

import numpy as np
import pandas as pd

from xlvapricing.inputs.cells.selection import Selection
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.detect.sheets import Sheet
from xlvapricing.inputs.files.layouts.death_rates import (
    by_sex,
    choose_year,
    from_counts,
    middle_year,
    observations,
    refuse_repeats,
)
from xlvapricing.inputs.files.layouts.saved_blocks import stacked_tables

_LOWEST_PAST_85 = 0.008
_ORDER = {"q": 0, "mx": 0, "male": 1, "female": 2}


def _best_measure(
    seen: pd.DataFrame, selection: Selection, *measures: str
) -> tuple[pd.DataFrame, str]:
    """The rows of the first of `measures` that the file has. The first also stands for unlabelled ones."""
    unlabelled = seen["measure"] == ""
    if unlabelled.any():
        first = seen[unlabelled & (seen["name"] == seen.loc[unlabelled, "name"].iloc[0])]
        values = first.sort_values("age")["value"].dropna()
        survivors = len(values) > 2 and values.iloc[0] >= 100 and values.is_monotonic_decreasing
        seen = seen.assign(
            measure=seen["measure"].mask(unlabelled, "lx" if survivors else measures[0])
        )
    measure = next((each for each in measures if (seen["measure"] == each).any()), None)
    if measure is None:
        return from_counts(seen, selection), "mx"
    seen = seen[seen["measure"] == measure]
    refuse_repeats(seen, selection)
    if measure != "lx":
        return seen, measure
    selection.note("death rates are worked out from the numbers of survivors.")
    seen = seen.sort_values("age", kind="stable")
    following = seen.groupby(["year", "sex"])[["age", "value"]].shift(-1)
    survival = following["value"].where(following["age"] == seen["age"] + 1) / seen["value"]
    return seen.assign(value=1.0 - survival).dropna(subset="value"), "q"


def _refuse_impossible(seen: pd.DataFrame, selection: Selection, highest: float) -> None:
    wrong = seen[(seen["value"] < 0) | (seen["value"] > highest)]
    if len(wrong):
        first = wrong.iloc[0]
        remedy = (
            f" If the rates are per thousand or per cent, say so: {selection.option('units', 'per_thousand')}"
            " or percent. Numbers of deaths need their exposures."
        )
        raise selection.error(
            f"row {first['row']} gives a death rate of {first['value']:g} at age {first['age']:g}, but "
            f"it must be from 0 to {highest:g}.{remedy if first['value'] > 0 else ''}"
        )


def _refuse_implausible(rates: "pd.Series[float]", selection: Selection) -> None:
    """Death rates rise several times over from middle to old age, and improvement rates fall."""
    middle, old = (
        rates[(rates.index >= low) & (rates.index < high)].median()
        for low, high in ((40, 70), (85, 200))
    )
    if middle <= old < _LOWEST_PAST_85:
        raise selection.error(
            f"its death rates past 85 are about {old:.3g}, far below any population's. Say what they "
            f"are in: {selection.option('units')} (fraction, percent, per_thousand)."
        )
    if old < middle:
        raise selection.error(
            f"its rates fall with age, from {middle:.3g} in middle age to {old:.3g} past 85, as an "
            "improvement scale's do. Give a life table."
        )


def _spread(seen: pd.DataFrame, keys: list[str], selection: Selection) -> pd.DataFrame:
    """A column for each sex and policy year."""
    wide = seen.pivot(index=keys, columns=["sex", "duration"], values="value").sort_index()
    pairs = sorted(
        set(zip(seen["sex"], seen["duration"], strict=True)), key=lambda p: (_ORDER[p[0]], p[1])
    )
    wide = wide[pairs].set_axis([f"{sex}_{year}" if year else sex for sex, year in pairs], axis=1)
    blank = wide.isna().all(axis=1)
    if blank.all():
        raise selection.error("it has no death rates.")
    if blank.any():
        selection.note(f"{blank.sum():,} rows with no rate are left out.")
    return wide[~blank].reset_index().astype(dict.fromkeys(keys, np.int64))


def read_life_table(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    if (stacked := stacked_tables(sheets)) is not None:
        return stacked
    everything = observations(sheets, selection, one_year=True)
    seen, measure = _best_measure(everything, selection, "q", "mx", "lx")
    if (seen["year"] != "").any():
        seen = seen[seen["year"] == choose_year(list(seen["year"].unique()), selection)]
    if squash(selection.peek("table")) == "ultimate" and selection.take("table"):
        seen = seen[seen["duration"] == 0]
    seen, sexes = by_sex(seen, selection, "q")
    _refuse_impossible(seen, selection, 10.0 if measure == "mx" else 1.0)
    if measure == "mx":
        selection.note("central death rates m are turned into q = 1 - exp(-m).")
        seen = seen.assign(value=-np.expm1(-seen["value"]))
    table = _spread(seen, ["age"], selection)
    _refuse_implausible(table.set_index("age").iloc[:, 0], selection)
    scales = everything[
        (everything["measure"] == "improvement") & everything["sex"].isin(["", *sexes])
    ]
    refuse_repeats(scales, selection)
    for _, scale in scales.groupby(["sex", "duration"], sort=False):
        sex, year = scale["sex"].iloc[0], scale["duration"].iloc[0]
        label = "_".join(filter(None, [sex * (len(sexes) > 1), "improvement", str(year or "")]))
        table[label] = table["age"].map(scale.set_index("age")["value"])
    return table


def read_mortality_history(sheets: list[Sheet], selection: Selection) -> pd.DataFrame:
    seen = observations(sheets, selection, one_year=False)
    seen, measure = _best_measure(seen[seen["duration"] == 0], selection, "mx", "q", "lx")
    years = {period: middle_year(period) for period in seen["year"].unique()}
    for period, year in years.items():
        if np.isnan(year):
            raise selection.error(
                f"'{period}' is not a year."
                if period
                else "it has no years, so it is one life table and not a history."
            )
    if any(len(period) > 5 for period in years):
        selection.note("each period of several years is dated by its middle year.")
    seen, _ = by_sex(seen.assign(year=seen["year"].map(years)), selection, "mx")
    refuse_repeats(seen, selection)
    _refuse_impossible(seen, selection, 1.0 if measure == "q" else 100.0)
    if measure == "q":
        selection.note(
            "probabilities q are turned into central rates m = -ln(1 - q); a q of 1 has none."
        )
        seen = seen.assign(value=-np.log1p(-seen["value"].where(seen["value"] < 1)))
    return _spread(seen, ["year", "age"], selection)
