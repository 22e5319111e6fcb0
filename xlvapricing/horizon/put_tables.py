"""Sums of puts of one maturity, in many scenarios, from tables of prices in a few states."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.numerics.arrays import BoolArray, FloatArray
from xlvapricing.numerics.interpolation import interpolate_blend, lagrange_stencil
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings

_POINTS = 6
_MOST_STEPS = 4096
_SETTINGS = PricingSettings(tolerance=1e-9)
_PROBES = np.array([0.12, 0.32])
"""Shares of the way from the least vol to the greatest. Prices bend most at low vols."""
_MOST_SPLITS = 4


class StateBand:
    """Scenarios whose hidden states one interpolation covers.

    Short options bend sharply with the variance. So each table is checked against prices found afresh
    in a few other states, and where it is not good enough the band is split in two.
    """

    def __init__(self, model: IndexModel, states: FloatArray, splits: int = 0) -> None:
        self._model, self._states, self._splits = model, states, splits
        nodes, weights = model.state_interpolation(states)
        self._weights, self._vols = np.ascontiguousarray(weights), np.sqrt(model.variance(states))
        wanted = self._vols.min() + _PROBES * np.ptp(self._vols)
        probes = np.abs(self._vols - wanted[:, None]).argmin(axis=1)
        is_exact = nodes.size == 1 or np.isin(states, nodes).all()
        self._probes = probes[: 0 if is_exact or splits == _MOST_SPLITS else None]
        self._models = [model.in_state(float(e)) for e in np.append(nodes, states[self._probes])]

    @cached_property
    def _halves(self) -> list[tuple[BoolArray, "StateBand"]]:
        low = self._vols <= self._vols.min() + 0.4 * np.ptp(self._vols)
        return [(r, StateBand(self._model, self._states[r], self._splits + 1)) for r in (low, ~low)]

    def _tables(
        self, term: float, moves: FloatArray, puts: Sequence[FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """Values by sum, move and state; and each scenario's place among the moves.

        A scenario moves every log strike by one amount, so a sum of puts is a convolution.
        """
        log_strikes = np.concatenate([each[0] for each in puts])
        deviation = min(float(deviations(each, np.array([term]))[0]) for each in self._models[:3])
        width = np.ptp(moves) + np.ptp(log_strikes)
        step = max(min(deviation / 10, 0.05), width / _MOST_STEPS, 1e-6)
        first_strike, first_move = (e.min() - _POINTS // 2 * step for e in (log_strikes, moves))
        strike_steps, move_steps = (
            math.ceil(np.ptp(each) / step) + _POINTS + 1 for each in (log_strikes, moves)
        )
        grid = first_strike + first_move + step * np.arange(strike_steps + move_steps - 1)
        terms = np.full(grid.size, term)
        prices = [unit_prices(each, terms, grid, _SETTINGS).time_value for each in self._models]
        windows = sliding_window_view(
            np.array(prices) + black.intrinsic_value(False, grid), strike_steps, axis=1
        )
        tables = []
        for strikes, numbers in puts:
            near, shares = lagrange_stencil((strikes - first_strike) / step, strike_steps, _POINTS)
            spread = np.bincount(near.ravel(), (shares * numbers[:, None]).ravel(), strike_steps)
            used = slice(near.min(), near.max() + 1)
            tables.append(np.einsum("smk,k->ms", windows[:, :, used], spread[used]))
        return np.array(tables), (moves - first_move) / step

    def values(
        self, term: float, moves: FloatArray, puts: Sequence[FloatArray], allowed: FloatArray
    ) -> FloatArray:
        """Each of `puts` (rows: log strikes, and numbers) on a forward of 1, with its log strikes
        moved by each scenario's amount. `allowed` is each one's error."""
        tables, places = self._tables(term, moves, puts)
        tables, afresh = np.split(tables, [self._weights.shape[1]], axis=2)
        errors = np.abs(tables @ self._weights[self._probes].T - afresh).max(axis=(1, 2), initial=0)
        if (errors > allowed).any():
            values = np.empty((len(puts), moves.size))
            for rows, half in self._halves:
                values[:, rows] = half.values(term, moves[rows], puts, allowed)
            return values
        near, shares = lagrange_stencil(places, tables.shape[1], _POINTS)
        first = near[:, 0].copy()
        return np.array(
            [interpolate_blend(table.copy(), first, shares.T, self._weights) for table in tables]
        )
