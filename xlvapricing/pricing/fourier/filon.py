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
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.pricing.fourier.filon_kernels import (
    ERROR,
    MOST_AT_FIRST,
    PROBES,
    ROW,
    add_black,
    expand,
    first_order,
    halve,
    integrate,
    lay_out,
    room_for,
    weigh,
)
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

_MOST_ROUNDS, _MOST_PANELS = 24, 4000
_LOG_NEGLIGIBLE = math.log(1e-7)


class _Round(NamedTuple):
    panels: FloatArray
    z: ComplexArray
    logs: ComplexArray
    maturities: FloatArray


def _price(
    model: IndexModel, slices: Slices, tolerance: float, derivatives: bool
) -> tuple[UnitPrices, list[_Round]]:
    maturities, starts, log_strikes = slices
    variances, errors = np.empty(maturities.size), np.zeros(maturities.size)
    probed = np.ascontiguousarray(model.log_envelope(_probes(maturities.size), maturities))
    with_density = maturities >= (model.peaked_until if derivatives else math.inf)
    room = room_for(MOST_AT_FIRST * maturities.size)
    count = lay_out(probed, maturities, tolerance, with_density, variances, room)
    totals = np.zeros((4 if derivatives else 2, log_strikes.size))
    rounds: list[_Round] = []
    while 0 < count <= _MOST_PANELS * maturities.size and len(rounds) < _MOST_ROUNDS:
        panels, z, of_panels = room[0][:count], room[1][:count], room[2][:count]
        logs, g = model.log_transform(z, of_panels), np.empty(z.shape, dtype=np.complex128)
        rounds.append(_Round(panels, z, logs, of_panels))
        count = 2 * expand(panels, logs, variances, tolerance, with_density, g)
        integrate(panels, g, starts, log_strikes, totals[1:], errors)
        if count:
            room = room_for(count)
            halve(panels, maturities, room)
    if count or not add_black(starts, log_strikes, variances, errors, totals[1:], totals[0]):
        raise NumericalError(
            f"The Fourier integral of model {model.name} does not converge for these parameters. "
            "Try the method mc."
        )
    if derivatives:
        model.mend_density(np.repeat(maturities, np.diff(starts)), log_strikes, totals[3])
    return UnitPrices(
        totals[1], totals[0], *((totals[2], totals[3]) if derivatives else ())
    ), rounds


@lru_cache(maxsize=16)
def _probes(rows: int) -> ComplexArray:
    return np.tile(PROBES, (rows, 1))


def price(
    model: IndexModel, slices: Slices, settings: PricingSettings, derivatives: bool = False
) -> UnitPrices:
    return _price(model, slices, settings.tolerance or model.accuracy, derivatives)[0]


class Linearisation:
    """Time values, and their first-order changes for nearby models, which reuse the same panels."""

    def __init__(self, model: IndexModel, slices: Slices, tolerance: float) -> None:
        prices, self._rounds = _price(model, slices, tolerance, derivatives=False)
        self.time_value, self._slices = prices.time_value, slices

    def changes(self, models: Sequence[IndexModel]) -> FloatArray:
        """A row for each model: its time values less ours."""
        _, starts, log_strikes = self._slices
        totals = np.zeros((len(models), 1, log_strikes.size))
        if not self._rounds:
            return totals[:, 0]
        panels, z, logs, maturities = (
            np.concatenate(part) for part in zip(*self._rounds, strict=True)
        )
        # A Jacobian needs few digits, so the far tail is left out.
        kept = (panels[:, ROW] >= 0) & (logs.real.max(axis=1) > _LOG_NEGLIGIBLE)
        panels, z, logs, maturities = panels[kept], z[kept], logs[kept], maturities[kept]
        panels[:, ERROR] = 1.0  # so that those where the model is Black's count too
        by_log, g, unused = np.empty_like(z), np.empty_like(z), np.zeros(starts.size)
        weigh(panels, logs, by_log)
        for model, total in zip(models, totals, strict=True):
            first_order(by_log, logs, model.log_transform(z, maturities), g)
            integrate(panels, g, starts, log_strikes, total, unused)
        return totals[:, 0] * (np.exp(0.5 * log_strikes) / -math.pi)
