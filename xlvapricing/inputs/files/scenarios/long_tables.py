"""Long tables, with a row for each scenario and time: ours, the NAIC's GOES, Moody's, or any whose
columns the user names."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xlvapricing.errors import suggest
from xlvapricing.inputs.arguments.scenario_tables import (
    KEYS,
    Form,
    Make,
    Recipe,
    arrange,
    our_recipes,
    supplied_set,
)
from xlvapricing.inputs.arguments.scenario_units import doubts_about
from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.cells.vocabulary import squash
from xlvapricing.inputs.files.scenarios.number_files import NumberFile
from xlvapricing.inputs.files.scenarios.units import MEANINGS, STEPS, chosen_step, form_of
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.source import BLOCK
from xlvapricing.scenarios.supplied import BOND, DEFLATOR, SHORT_RATE, VARIANCE, SuppliedScenarios

_KEY_HEADINGS = {
    "scenario": (
        "scenario",
        "scen",
        "trial",
        "simulation",
        "sim",
        "path",
        "scenarionumber",
        "scenarioid",
    ),
    "time": (
        "time",
        "year",
        "years",
        "projectionyear",
        "month",
        "months",
        "timestep",
        "step",
        "period",
    ),
}
_CASH = "cash"
_GOES_FUND = re.compile(r"(.+?)[\s_-]+price", re.IGNORECASE)
_GOES_SPOT = re.compile(r".*?(\d+) (month|year)s? yield\W+spot", re.IGNORECASE)
_MOODYS_BOND = re.compile(
    r"nominal(zcbp|spotrate)\(\s*govt\s*,\s*(\d+\.?\d*)\s*[,)]", re.IGNORECASE
)
_MOODYS_ASSET = re.compile(r"([^.]+)\.(cash)?totalreturn(index)?$", re.IGNORECASE)
_COMPOUNDINGS = {"continuous": 0, "annual": 1, "semiannual": 2}
_UNSETTLED: Form = "factor"  # the form of a column of growth until its figures have been seen


class _Header:
    def __init__(self, file: NumberFile, selection: Selection) -> None:
        self.selection = selection
        self.named = {
            label.removesuffix("_column"): str(selection.take(label))
            for label in selection.own
            if label.endswith("_column")
        }
        wanted = (
            {squash(self.named["scenario"])}
            if "scenario" in self.named
            else {*_KEY_HEADINGS["scenario"]}
        )
        rows = (row for row in range(len(file.head)) if file.width_of(row) > 2)
        self.row = next((row for row in rows if wanted & set(map(squash, file.texts(row)))), -1)
        if self.row < 0:
            raise selection.error(
                "no column is headed as the scenario's number. Name it with "
                f"{selection.option('scenario_column')}. For a set with a file for each series, give their "
                "folder."
            )
        self.headings, self._below = file.texts(self.row), file.head[self.row + 1 :]
        self.keys = [self._key(key) for key in KEYS]
        self.others = [each for each in self.headings if each and each not in self.keys]

    def first_cells(self, heading: str) -> list[Any]:
        place = self.headings.index(heading)
        return [cell for row in self._below for cell in row[place : place + 1]]

    def find(self, name: str) -> str:
        """The heading that the user gave for that series: in full, or by a part that no other has."""
        given = squash(self.named[name])
        for matches in (
            [h for h in self.headings if test(squash(h))]
            for test in (given.__eq__, lambda h: given in h)
        ):
            if len(matches) == 1:
                return matches[0]
        raise self.selection.error(
            f"{name}_column is '{self.named[name]}', which is not one of its columns. "
            f"{suggest(self.named[name], filter(None, self.headings))}"
        )

    def _key(self, key: str) -> str:
        if key in self.named:
            return self.find(key)
        for word in _KEY_HEADINGS[key]:
            for heading in self.headings:
                if squash(heading) == word:
                    return heading
        raise self.selection.error(
            f"no column is headed as the {key}. Name it with {self.selection.option(f'{key}_column')}"
        )


def _from_yield(
    term: float, selection: Selection, usual: str
) -> Callable[[FloatArray], FloatArray]:
    choice = selection.settle("yields", tuple(_COMPOUNDINGS))
    if choice is None:
        selection.note(
            f"its spot rates are taken to be compounded as {usual}. For another way: "
            f"{selection.option('yields')}"
        )
    times = _COMPOUNDINGS[choice or usual]

    def price(yields: FloatArray) -> FloatArray:
        yields = np.where(np.abs(yields) < 1.0, yields, np.nan)  # per cent would be refused
        return (1.0 + yields / times) ** (-times * term) if times else np.exp(-term * yields)

    return price


def _goes(header: _Header) -> dict[str, Recipe]:
    by_words, recipes = {squash(heading): heading for heading in header.others}, {}
    for heading in header.others:
        fund = _GOES_FUND.fullmatch(heading)
        if fund and (income := by_words.get(f"{squash(fund[1])}income")):
            recipes[to_label(fund[1])] = Recipe((heading, income), "return")
    if not recipes:
        return {}
    recipes = dict(sorted(recipes.items(), key=lambda pair: pair[0] != "large_cap"))
    if "money_market" in recipes:
        recipes[DEFLATOR] = replace(recipes["money_market"], then=np.reciprocal)
    for heading in header.others:
        if spot := _GOES_SPOT.fullmatch(heading):
            term = float(spot[1]) * STEPS[spot[2].lower()]
            price = _from_yield(term, header.selection, "semiannual")
            recipes[f"bond_{term:g}"] = Recipe((heading,), "plain", price)
    header.selection.note(
        "it is in the layout of the NAIC's GOES: a month's return is Price plus Income, and the deflator "
        "is one over Money Market. This layout has not been tried on a real file: check the result."
    )
    return recipes


def _moodys(header: _Header) -> dict[str, Recipe]:
    """Of several economies, that of the deflator is taken."""
    deflators = [each for each in header.others if each.lower().endswith(".deflator")]
    cash = [each for each in header.others if (a := _MOODYS_ASSET.search(each)) and a[2]]
    if DEFLATOR in header.named or _CASH in header.named:
        chosen = header.find(DEFLATOR if DEFLATOR in header.named else _CASH)
    else:
        options = deflators or [each for each in cash if each.lower().endswith("index")] or cash
        if len(options) > 1:
            raise header.selection.error(
                "it has several economies. Choose with "
                f"{header.selection.option('deflator_column' if deflators else 'cash_column')} "
                f"from: {listing(options)}."
            )
        chosen = options[0] if options else ""
    economy = re.match(r"(.*?economies\.[^.]+\.)?", chosen, re.IGNORECASE)
    recipes = {DEFLATOR: Recipe((chosen,))} if chosen in deflators else {}
    # A price or a level, which comes later here, replaces a rate or a return of the same thing.
    for heading in sorted(
        header.others, key=lambda each: bool(re.search(r"zcbp|index$", each.lower()))
    ):
        asset, bond = _MOODYS_ASSET.search(heading), _MOODYS_BOND.search(heading)
        if asset and (heading == chosen or not asset[2]):
            recipe = Recipe(
                (heading,), "level" if asset[3] else _UNSETTLED, np.reciprocal if asset[2] else None
            )
            recipes[DEFLATOR if asset[2] else to_label(asset[1])] = recipe
        elif bond and economy and heading.startswith(economy[0]):
            term, is_price = float(bond[2]), bond[1].lower() == "zcbp"
            has_price = any(f"zcbpgovt{squash(bond[2])}" in squash(each) for each in header.others)
            if is_price or not has_price:
                price = None if is_price else _from_yield(term, header.selection, "annual")
                recipes[f"bond_{term:g}"] = Recipe((heading,), "plain", price)
    if recipes:
        header.selection.note(
            "it is in Moody's layout. That has not been tried on a real file: check the result."
        )
    return recipes


def _is_index(name: str) -> bool:
    return name not in (DEFLATOR, _CASH, VARIANCE, SHORT_RATE) and not BOND.fullmatch(name)


def _recipes(header: _Header) -> tuple[dict[str, Recipe], float | None]:
    """And the years in a unit of time, if the layout settles that."""
    recipes, unit = _goes(header), STEPS["month"] if squash(header.keys[1]) == "time" else None
    if not recipes:
        recipes, unit = _moodys(header), None
    named = {name: header.find(name) for name in header.named if name not in KEYS}
    if not recipes:
        labels = {to_label(each): each for each in header.others if each not in named.values()}
        if any(map(_is_index, named)):
            labels = {label: each for label, each in labels.items() if not _is_index(label)}
        ours = our_recipes(
            {k: header.first_cells(v) for k, v in labels.items()}, header.selection.where
        )
        recipes = {name: replace(each, columns=(labels[name],)) for name, each in ours.items()}
        if [to_label(key) for key in header.keys] == list(KEYS):
            unit = 1.0
        # Only our own layout says that an index is a level.
        if unit != 1.0 or header.selection.peek("returns"):
            recipes |= {n: replace(r, form=_UNSETTLED) for n, r in recipes.items() if _is_index(n)}
    known = {recipe.columns[0]: recipe for name, recipe in recipes.items() if _is_index(name)}
    if any(map(_is_index, named)):  # the user's indices replace the layout's
        recipes = {name: recipe for name, recipe in recipes.items() if not _is_index(name)}
    for name, heading in named.items():
        if name == _CASH:
            recipes[DEFLATOR] = replace(
                known.get(heading, Recipe((heading,), _UNSETTLED)), then=np.reciprocal
            )
        elif _is_index(name):
            recipes[name] = known.get(heading, Recipe((heading,), _UNSETTLED))
        else:
            recipes[name] = Recipe((heading,), "level" if name == DEFLATOR else "plain")
    return recipes, unit


def _unit(header: _Header, settled: float | None) -> float:
    word = squash(header.keys[1]).removeprefix("projection").removesuffix("s")
    unit = chosen_step(header.selection) or STEPS.get(word) or settled
    if unit is None:
        raise header.selection.error(
            f"it does not say what {header.keys[1]} counts. Add "
            f"{header.selection.option('step', 'month')}, or year."
        )
    return unit


def read(path: Path, selection: Selection, make: Make) -> SuppliedScenarios:
    file = NumberFile(path, selection)
    header = _Header(file, selection)
    recipes, unit = _recipes(header)
    if DEFLATOR not in recipes or not any(map(_is_index, recipes)):
        lacking, label = (
            ("an index", "index") if DEFLATOR in recipes else ("the deflator", DEFLATOR)
        )
        raise selection.error(
            f"no column is headed as {lacking}. Name it with {selection.option(f'{label}_column')}"
            f"{'' if DEFLATOR in recipes else ', or the cash account with cash_column'}. It has: "
            f"{listing(header.others)}."
        )
    used = list(dict.fromkeys(heading for recipe in recipes.values() for heading in recipe.columns))
    for heading in (each for each in [*header.keys, *used] if header.headings.count(each) > 1):
        raise selection.error(f"it has the column '{heading}' twice. Keep one.")
    places = [header.headings.index(heading) for heading in [*header.keys, *used]]
    chunks = file.chunks(header.row + 1, places, len(header.headings))
    numbers, times, columns = arrange(chunks, used, selection.where, make, _unit(header, unit))
    unsettled = sorted(
        (n for n, each in recipes.items() if each.form == _UNSETTLED), key=DEFLATOR.__eq__
    )
    if unsettled:
        first = recipes[unsettled[0]].columns[0]
        form = form_of(columns[first][:BLOCK], first, selection)
        recipes |= {name: replace(recipes[name], form=form) for name in unsettled}
        selection.note(
            f"{listing(recipes[name].columns[0] for name in unsettled)}: read as {MEANINGS[form]}."
        )
    unused = [each for each in header.others if each not in used]
    if unused and (unit != 1.0 or header.named):
        selection.note(f"these columns are not used: {listing(unused)}.")
    supplied = supplied_set(selection.where, numbers, times, columns, recipes, make)
    for label, doubt in doubts_about(supplied).items() if unit == 1.0 else ():
        if selection.peek(label) is None:
            likely, ours = (
                ("month", "quarter or year") if label == "step" else ("factors", "or cumulative")
            )
            raise selection.error(f"{doubt}. Add {selection.option(label, likely)}, {ours}.")
    return supplied
