"""The default method: Lewis's (2001) integral, by adaptive quadrature of Filon's kind.

    time value(k) = Black's(k) - exp(k/2)/pi * integral of Re[exp(-iuk) g(u)] over u > 0,
    g(u) = (transform(u - i/2) - Black's transform(u - i/2)) / (u² + 1/4).

Black's variance is matched at u = 0, and the subtraction removes the poles at u = ±i/2. On each
panel of u, g is stripped of its steady rotation and expanded in Legendre polynomials, whose
integrals against exp(-iuk) are spherical Bessel functions. So the panels depend on the model and
the maturity alone: any strike is exact however fast it oscillates, and a slowly decaying transform
costs one more panel for each doubling of the range.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.pricing.fourier.filon_kernels import (
    MOST_AT_FIRST,
    PROBES,
    add_black,
    add_derivatives,
    add_panels,
    difference,
    find_significant,
    halve,
    lay_out,
    room_for,
)
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

_MOST_ROUNDS, _MOST_PANELS = 24, 4000

# Panels, their nodes, the log transform there, and their maturities.
_Round = tuple[FloatArray, ComplexArray, ComplexArray, FloatArray]
Nearby = Callable[[str], IndexModel | None]
"""The model with that parameter moved a little. None if it cannot move."""


def _price(
    model: IndexModel, slices: Slices, tolerance: float, derivatives: bool
) -> tuple[UnitPrices, list[_Round]]:
    maturities, starts, log_strikes = slices
    by_maturity = np.zeros((2, maturities.size))
    probed = model.log_envelope(_probes(maturities.size), maturities).copy()
    density_from = float(model.peaked_until) if derivatives else math.inf
    room = room_for(MOST_AT_FIRST * maturities.size)
    count = lay_out(probed, maturities, tolerance, density_from, by_maturity, *room)
    totals = np.zeros((4 if derivatives else 2, log_strikes.size))
    rounds: list[_Round] = []
    while 0 < count <= _MOST_PANELS * maturities.size and len(rounds) < _MOST_ROUNDS:
        panels, z, of_panels = room[0][:count], room[1][:count], room[2][:count]
        logs = model.log_transform(z, of_panels)
        rounds.append((panels, z, logs, of_panels))
        count = 2 * add_panels(
            panels,
            logs,
            of_panels,
            tolerance,
            density_from,
            by_maturity,
            starts,
            log_strikes,
            totals,
        )
        if count:
            room = room_for(count)
            halve(panels, maturities, room)
    if count or not add_black(starts, log_strikes, by_maturity, totals):
        raise NumericalError(
            f"The Fourier integral of model {model.name} does not converge for these parameters. "
            "Try the method mc."
        )
    if not derivatives:
        return UnitPrices(totals[1], totals[0]), rounds
    model.mend_density(np.repeat(maturities, np.diff(starts)), log_strikes, totals[3])
    return UnitPrices(totals[1], totals[0], totals[2], totals[3]), rounds


@lru_cache(maxsize=16)
def _probes(rows: int) -> ComplexArray:
    return np.tile(PROBES, (rows, 1))


def price(
    model: IndexModel, slices: Slices, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    return _price(model, slices, settings.tolerance or model.accuracy, derivatives)[0]


class Linearisation:
    """Time values, and their derivatives by the model's parameters, which reuse the same panels."""

    def __init__(self, model: IndexModel, slices: Slices, tolerance: float) -> None:
        prices, self._rounds = _price(model, slices, tolerance, derivatives=False)
        self.time_value, self._model, self._slices = prices.time_value, model, slices

    def _significant(self) -> list[NDArray[Any]]:
        whole, *later = self._rounds
        parts = [*map(np.concatenate, zip(whole, *later, strict=True))] if later else whole
        kept = np.empty(parts[0].shape[0], dtype=np.int64)
        kept = kept[: find_significant(parts[0], parts[2], kept)]
        return [part.take(kept, 0) for part in parts]

    def derivatives(self, labels: Sequence[str], nearby: Nearby) -> FloatArray:
        """A row for each label: by the model's formula where it has one, and else by a difference."""
        model, (_, starts, log_strikes) = self._model, self._slices
        totals = np.zeros((len(labels), log_strikes.size))
        if not self._rounds:
            return totals
        panels, z, logs, maturities = self._significant()
        known = model.transform_derivatives(z, maturities)
        slopes = np.zeros((len(labels), *z.shape), dtype=np.complex128)
        for layer, label in enumerate(labels):
            if label in known:
                slopes[layer] = known[label]
            elif (moved := nearby(label)) and (step := moved[label] - model[label]):
                difference(logs, moved.log_transform(z, maturities), step, slopes[layer])
        add_derivatives(panels, logs, slopes, starts, log_strikes, totals)
        return totals
