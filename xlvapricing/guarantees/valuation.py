"""The value of a book: the one way in for cells, buttons and the command."""

from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees import formula
from xlvapricing.guarantees.book import Book
from xlvapricing.guarantees.results import CashFlows, Valuation
from xlvapricing.models.economy import IndexEconomy
from xlvapricing.mortality.base import Mortality
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.pricing.sensitivities import differentiate, parameter_stencils
from xlvapricing.pricing.settings import PricingSettings

_SCALE_STEP = 0.02


@dataclass(frozen=True)
class Basis:
    """Everything that a value depends on, other than the policies."""

    economy: IndexEconomy
    mortality: Mortality
    settings: PricingSettings


def value_book(book: Book, basis: Basis, greeks: bool = False) -> Valuation:
    book.check(basis.mortality)
    return formula.value(book, basis.economy, basis.mortality, basis.settings, greeks)


def cash_flows(book: Book, basis: Basis) -> CashFlows:
    book.check(basis.mortality)
    return formula.cash_flows(book, basis.economy, basis.mortality, basis.settings)


def value_in_detail(book: Book, basis: Basis) -> dict[str, FloatArray]:
    """The valuation with every Greek: by the market, by mortality and by each model parameter."""
    detail = value_book(book, basis, greeks=True).columns()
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
