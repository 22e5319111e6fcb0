"""The value of a book: the one way in for cells, buttons and the command."""

import math
from dataclasses import replace

import numpy as np

from xlvapricing.guarantees import formula, projection
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.dates import SAME_TIME
from xlvapricing.guarantees.products import BITS, RIDERS
from xlvapricing.guarantees.results import CashFlows, Valuation
from xlvapricing.guarantees.terms import TERMS
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.pricing.methods import SIMULATION, resolve
from xlvapricing.pricing.sensitivities import differentiate, parameter_stencils

__all__ = ["Basis", "cash_flows", "needs_projection", "value_book", "value_in_detail"]

_SCALE_STEP = 0.02
_NO_FORMULA = BITS["gmwb"] | BITS["glwb"] | BITS["gmib"]
_PATH_TERMS = frozenset(
    {"equity_share", "vol_target", "premium", "dynamic_lapse", "renewal"}
    | {label for label in TERMS if label.endswith("ratchet")}
)


def needs_projection(book: Book) -> BoolArray:
    """The rows whose payments depend on the path of the market, so that no formula gives them."""
    by_path = book.riders & _NO_FORMULA != 0
    if book.terms.keys().isdisjoint(_PATH_TERMS):
        return by_path
    by_path |= (book.get("equity_share") < 1.0) | (book.get("vol_target") > 0.0)
    by_path |= book.get("premium") > 0.0
    lapses = book.cumulative_lapse(np.arange(len(book)), book.term)
    by_path |= (book.get("dynamic_lapse") > 0.0) & (lapses > 0.0)
    by_path |= book.has("gmab") & (book.horizon > book.term)
    duration = book.get("duration") + SAME_TIME
    for rider in RIDERS:
        period = book.has(rider.name) * book.ratchet_of(rider.name)
        next_step_up = period - duration % np.where(period > 0.0, period, 1.0)
        by_path |= (period > 0.0) & (next_step_up < book.term - 2 * SAME_TIME)
    return by_path


def _simulated(book: Book, basis: Basis) -> BoolArray:
    book.check(basis.mortality)
    resolve(basis.economy.model, basis.settings)
    return needs_projection(book) | (basis.settings.method == SIMULATION)


def value_book(book: Book, basis: Basis, greeks: bool = False) -> Valuation:
    """By formula where a row has one, and else by projection."""
    simulated = _simulated(book, basis)
    if not simulated.any():
        return formula.value(book, basis, greeks)
    if simulated.all():
        return projection.value(book, basis, greeks)
    exact, rest = np.flatnonzero(~simulated), np.flatnonzero(simulated)
    parts = [
        formula.value(book.take(exact), basis, greeks),
        projection.value(book.take(rest), basis, greeks),
    ]
    return Valuation.join(parts, np.append(exact, rest))


def cash_flows(book: Book, basis: Basis) -> CashFlows:
    simulated = _simulated(book, basis)
    years = max(math.ceil(book.horizon.max() - SAME_TIME), 1)
    first, *rest = (
        engine(book.take(np.flatnonzero(rows)), basis, years)
        for engine, rows in ((formula.cash_flows, ~simulated), (projection.cash_flows, simulated))
        if rows.any()
    )
    return sum(rest, first)


def value_in_detail(book: Book, basis: Basis) -> dict[str, FloatArray]:
    """The valuation with every Greek: by the market, by mortality and by each model parameter."""
    valuation = value_book(book, basis, greeks=True)
    detail = valuation.columns() | {
        f"{name}_stderr": e for name, e in valuation.greek_errors.items()
    }
    scale = book.get("mortality_scale")
    # Five points that stay at or above zero, and the derivatives of the quartic through them.
    offsets = np.arange(5.0)[:, None] - np.where(scale < 2 * _SCALE_STEP, 0.0, 2.0)
    nets = [
        value_book(book.with_terms({"mortality_scale": scale + offset * _SCALE_STEP}), basis).net
        for offset in offsets
    ]
    powers = offsets.T[:, :, None] ** np.arange(5)
    series = np.linalg.solve(powers, np.transpose(nets)[:, :, None])[:, :, 0]
    detail["d_mortality"] = series[:, 1] / _SCALE_STEP
    detail["d2_mortality"] = 2.0 * series[:, 2] / _SCALE_STEP**2
    for label, stencil in parameter_stencils(basis.economy).items():
        detail[label] = differentiate(
            stencil, lambda economy: value_book(book, replace(basis, economy=economy)).net
        )
    return detail
