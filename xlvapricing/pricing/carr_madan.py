"""Carr and Madan (1999): the damped call's transform, inverted for all strikes by one FFT."""

import math

import numpy as np

from xlvapricing.errors import NumericalError
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import ComplexArray, FloatArray
from xlvapricing.numerics.interpolation import interpolate_evenly
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.pricing.unit_prices import Slices, UnitPrices

_PAPERS_DAMPING = 0.75
_PROBES = 2.0 ** np.arange(-1.0, 24.0, 0.25)
_LONGEST_FFT = 2**22
_TOLERANCE = 1e-9


def _log_transform(model: IndexModel, z: ComplexArray, maturity: float) -> ComplexArray:
    return np.asarray(model.log_transform(z[None], np.array([maturity]))[0])


def _damping(model: IndexModel, maturity: float) -> float:
    """The papers' 0.75 where the right tail is thin enough for it, else -0.5, which always works."""
    order = 1.0 + 2.0 * _PAPERS_DAMPING
    if not model.has_moment(order, 2.0 * maturity):
        return -0.5
    moment = _log_transform(model.proxy(), np.array([-1j * order]), maturity)[0].real
    return _PAPERS_DAMPING if moment < 2.0 else -0.5


def _time_values(
    model: IndexModel, maturity: float, log_strikes: FloatArray, tolerance: float
) -> FloatArray:
    damping = _damping(model, maturity)
    height = -1j * (1.0 + damping)
    # The FFT repeats with this period in log strike, and each copy fades as exp(-|damping| period).
    reach = float(np.abs(log_strikes).max())
    period = (3.0 - math.log(tolerance)) / abs(damping) + 2.0 * reach
    tails = _log_transform(model, _PROBES + height, maturity).real - np.log(_PROBES)
    alive = np.flatnonzero(tails > math.log(0.1 * tolerance) - abs(damping) * min(reach, 3.0))
    end = _PROBES[min(alive.max(initial=0) + 1, _PROBES.size - 1)]
    spacing = 2 * math.pi / period
    nodes = math.ceil(end / spacing) + 1
    length = 2 ** math.ceil(math.log2(8 * nodes))  # the padding makes interpolation exact enough
    if length > _LONGEST_FFT:
        raise NumericalError(
            f"The method carr_madan would need an FFT of {length:,} points at {maturity:g} years, "
            "where the transform decays slowly. Use the method exact, or a wider tolerance."
        )
    u = spacing * np.arange(nodes)
    transform = np.exp(_log_transform(model, u + height, maturity))
    damped = transform / ((damping + 1j * u) * (damping + 1.0 + 1j * u))
    on_grid = np.fft.fftshift(np.fft.irfft(damped.conj(), length)) * (length / period)
    positions = (log_strikes / period + 0.5) * length
    calls = np.exp(-damping * log_strikes) * interpolate_evenly(on_grid, positions, points=10)
    if damping < 0.0:
        calls += 1.0  # the residue at the pole that the line has crossed
    return np.maximum(calls + np.minimum(np.expm1(log_strikes), 0.0), 0.0)


def price(model: IndexModel, slices: Slices, settings: PricingSettings) -> UnitPrices:
    tolerance = settings.tolerance or _TOLERANCE
    values = np.concatenate([_time_values(model, *each, tolerance) for each in slices.each()])
    return UnitPrices(values, np.full(values.size, tolerance))
