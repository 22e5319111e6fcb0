"""Folders with a file for each series: a row for each scenario, and a column for each step from 0."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from xlvapricing.inputs.arguments.scenario_tables import Make, Recipe, supplied_set
from xlvapricing.inputs.arguments.scenario_units import MONTHLY_BELOW, YEARLY_ABOVE
from xlvapricing.inputs.cells.numbers import parse_tenor
from xlvapricing.inputs.cells.selection import Selection, listing
from xlvapricing.inputs.cells.values import to_label
from xlvapricing.inputs.files.detect.source_table import as_number
from xlvapricing.inputs.files.scenarios.number_files import NumberFile
from xlvapricing.inputs.files.scenarios.units import MEANINGS, chosen_step, form_of
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.scenarios.source import BLOCK
from xlvapricing.scenarios.supplied import DEFLATOR, SuppliedScenarios

_ACADEMY_EQUITY = ("us", "intl", "int", "small", "aggr")
_ACADEMY = (*_ACADEMY_EQUITY, "money", "itgvt", "intgov", "ltcorp", "fixed", "balanced")
_INDEX_MAP, _FORWARDS = "indexmap", "forwardcurve"


def _stem(name: str) -> str:
    return to_label(re.sub(r"(\.(csv|txt|tsv|gz|xlsx))+$", "", name, flags=re.IGNORECASE))


def _files(folder: Path, selection: Selection) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = _stem(path.name)
        if not path.is_file() or path.name.startswith((".", "~$")):
            continue
        if files.setdefault(name, path) != path:
            raise selection.error(f"it has both {files[name].name} and {path.name}. Keep one.")
    return files


def _rows_of_numbers(file: NumberFile, least_width: int) -> tuple[int, int]:
    """The first row that starts with a number, and its width."""
    for row, cells in enumerate(file.head):
        if file.width_of(row) >= least_width and as_number(cells[0]) is not None:
            return row, file.width_of(row)
    raise Selection(file.where, {}, {}).error("it has no rows of numbers.")


def _matrices(paths: dict[str, Path], selection: Selection, make: Make) -> dict[str, Any]:
    """Each file's numbers. All must have one shape."""
    matrices, shapes = {}, {}
    for name, path in paths.items():
        file = NumberFile(path, selection)
        start, width = _rows_of_numbers(file, 2)
        parts = []
        for chunk in file.chunks(start, range(width), width):
            parts.append(make(chunk.shape))
            parts[-1][:] = chunk
        shapes[path.name] = shape = (sum(map(len, parts)), width)
        matrices[name], row = make(shape), 0
        for part in parts:
            matrices[name][row : row + len(part)] = part[:]
            row += len(part)
        if len(set(shapes.values())) > 1:
            first, (rows, columns) = next(iter(shapes.items()))
            raise selection.error(
                f"{first} has {rows:,} rows of {columns:,} numbers, but {path.name} has {shape[0]:,} "
                f"of {width:,}. All must hold the same scenarios."
            )
        if (
            not name.startswith("ust_")
            and (np.abs(matrices[name][:BLOCK][:, 0] - 1.0) > 1e-6).any()
        ):
            raise selection.error(f"each row of {path.name} must start with 1, for time 0.")
    return matrices


def _note_unused(files: dict[str, Path], used: set[str], selection: Selection) -> None:
    if unused := [path.name for name, path in files.items() if name not in used]:
        selection.note(f"these files are not used: {listing(unused)}.")


def _gan_valdez(files: dict[str, Path], selection: Selection, make: Make) -> SuppliedScenarios:
    index_map = NumberFile(files[_INDEX_MAP], selection)
    rows = (index_map.texts(row) for row in range(len(index_map.head)))
    listed = sorted(
        (number, _stem(row[1])) for row in rows if row[1:] and (number := as_number(row[0]))
    )
    names = [name for _, name in listed]
    for name in [*names, _FORWARDS] if names else ["file for any index"]:
        if name not in files:
            raise selection.error(f"it has {files[_INDEX_MAP].name}, but no {name}.")
    columns = _matrices({name: files[name] for name in names}, selection, make)
    count, steps = len(columns[names[0]]), columns[names[0]][:1].shape[1] - 1
    curve = NumberFile(files[_FORWARDS], selection)
    forwards = np.concatenate(list(curve.chunks(_rows_of_numbers(curve, 1)[0], [0], 1)))[:, 0]
    if forwards.size < steps or not np.abs(forwards).max() < 0.5:
        raise selection.error(
            f"{curve.where} must hold {steps} monthly forward rates, as fractions."
        )
    columns[DEFLATOR] = np.broadcast_to(
        np.exp(-np.append(0.0, forwards[:steps]).cumsum() / 12), (count, steps + 1)
    )
    recipes = {name: Recipe((name,), "factor") for name in names} | {DEFLATOR: Recipe((DEFLATOR,))}
    selection.note(
        f"it is in Gan and Valdez's layout: each month's growth of {', '.join(names)}. The deflator is "
        f"from {curve.where}."
    )
    _note_unused(files, {*names, _INDEX_MAP, _FORWARDS}, selection)
    times = np.arange(steps + 1) / 12
    return supplied_set(selection.where, np.arange(1.0, count + 1), times, columns, recipes, make)


def _zero_bonds(terms: FloatArray, yields: FloatArray) -> FloatArray:
    """From par yields with half-yearly coupons, by term first; straight between the terms."""
    dates = np.arange(1, max(round(2 * terms[-1]), 1) + 1) / 2
    weights = np.array([np.interp(dates, terms, unit) for unit in np.eye(terms.size)])
    bonds, annuity = (
        (1.0 + 0.5 * yields) ** (-2.0 * terms[:, None, None]),
        np.zeros(yields.shape[1:]),
    )
    for date, weight in zip(dates, weights.T, strict=True):
        coupon = 0.5 * np.tensordot(weight, yields, 1)
        price = (1.0 - coupon * annuity) / (1.0 + coupon)
        annuity, bonds[terms == date] = annuity + price, price
    return bonds


def _bond_columns(yields: dict[float, Any], make: Make) -> dict[str, Any]:
    terms, first = np.array(sorted(yields)), next(iter(yields.values()))
    columns = {f"bond_{term:g}": make((len(first), first[:1].shape[1])) for term in terms}
    for start in range(0, len(first), BLOCK):
        rows = slice(start, start + BLOCK)
        bonds = _zero_bonds(terms, np.array([yields[term][rows] for term in terms.tolist()]))
        for column, prices in zip(columns.values(), bonds, strict=True):
            column[rows] = prices
    return columns


def _academy(files: dict[str, Path], selection: Selection, make: Make) -> SuppliedScenarios:
    names = [name for name in _ACADEMY if name in files]
    if "money" not in names:
        raise selection.error("it has no MONEY.csv, the money market, which gives the deflator.")
    tenors = {name: parse_tenor(name[4:]) for name in files if name.startswith("ust_")}
    terms = {name: term for name, term in tenors.items() if term}
    columns = _matrices({name: files[name] for name in [*names, *terms]}, selection, make)
    sample = columns[names[0]][:BLOCK]
    form = form_of(sample, names[0].upper(), selection)
    step = chosen_step(selection)
    if step is None:
        logs = np.log(np.maximum(sample, 1e-300))
        spread = float(np.std(np.diff(logs) if form == "level" else logs[:, 1:]))
        if names[0] not in _ACADEMY_EQUITY or not (
            0.01 < spread < MONTHLY_BELOW or spread > YEARLY_ABOVE
        ):
            raise selection.error(
                f"its files do not say how long a step is. Add {selection.option('step', 'month')}, or year."
            )
        step = 1 / 12 if spread < MONTHLY_BELOW else 1.0
    recipes = {name: Recipe((name,), form) for name in names}
    recipes[DEFLATOR] = Recipe(("money",), form, np.reciprocal)
    if terms:
        yields = {term: columns[name] for name, term in terms.items()}
        if np.abs(next(iter(yields.values()))[:BLOCK]).mean() > 0.3:
            raise selection.error("its UST files must hold yields as fractions, not per cent.")
        bonds = _bond_columns(yields, make)
        columns, recipes = (
            columns | bonds,
            recipes | {name: Recipe((name,), "plain") for name in bonds},
        )
    selection.note(
        f"it is in the Academy generator's layout: {', '.join(names)}, as {MEANINGS[form]}, with "
        f"{1 / step:g} steps a year. The deflator is one over MONEY"
        f"{', and the UST files are par yields with half-yearly coupons' if terms else ''}."
    )
    _note_unused(files, {*names, *terms}, selection)
    numbers, times = (
        np.arange(1.0, len(columns["money"]) + 1),
        np.arange(sample.shape[1]) / (1 / step),
    )
    return supplied_set(selection.where, numbers, times, columns, recipes, make)


def _as_named(supplied: SuppliedScenarios, selection: Selection) -> SuppliedScenarios:
    names = {}
    for label in (each for each in selection.own if each.endswith("_column")):
        given, name = _stem(selection.own[label]), label.removesuffix("_column")
        if name == DEFLATOR or (name == "cash" and given != "money"):
            raise selection.error(
                f"a folder's layout settles its deflator, so {label} cannot. Write the set as a table "
                "with xlva import scenarios, and choose among its columns."
            )
        found = [each for each in supplied.columns if given in _stem(each)]
        if given in found or len(found) == 1:
            names[given if given in found else found[0]] = name
            selection.take(label)
    if len({names.get(name, name) for name in supplied.series}) < len(supplied.series):
        raise selection.error("those names would give two of its series the same one.")
    return supplied.renamed(names) if names else supplied


def read(folder: Path, selection: Selection, make: Make) -> SuppliedScenarios:
    files = _files(folder, selection)
    if _INDEX_MAP in files:
        return _as_named(_gan_valdez(files, selection, make), selection)
    if not files.keys().isdisjoint(_ACADEMY):
        return _as_named(_academy(files, selection, make), selection)
    inner = [path.name for path in sorted(folder.iterdir()) if path.is_dir()]
    raise selection.error(
        "it has neither indexMap.csv, as Gan and Valdez's folder does, nor files such as US.csv and "
        "MONEY.csv, as the Academy generator's "
        f"does.{f' Its own folders are: {listing(inner)}.' if inner else ''}"
    )
