"""Regime switching (Hu, 2021): the volatility, and perhaps the rate, follow a Markov chain."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market.curves import Curve
from xlvapricing.models.base import ACCRUAL_ROW, RATE_ROW, IndexModel, Steps
from xlvapricing.models.indices import Driver, Index
from xlvapricing.models.regime import labels as regime_labels
from xlvapricing.models.regime import paths as regime_paths
from xlvapricing.models.regime.chain import Chain, ChainCurve, log_discounted_transform
from xlvapricing.models.regime.labels import count_regimes, intensities, numbered
from xlvapricing.numerics.arrays import ComplexArray, FloatArray, IntArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import Parameter

_ROUNDING = 1e-6


def _index(state: FloatArray) -> IntArray:
    return np.rint(state).astype(np.int64) - 1


class RegimeSwitching(IndexModel):
    """Its state is the number of the regime, from 1."""

    name = "regime"
    PARAMETERS = regime_labels.parameters(2, False)

    @classmethod
    def parameters_for(cls, labels: Iterable[str]) -> tuple[Parameter, ...]:
        labels = list(labels)
        has_chances = any(label.startswith("p_") for label in labels)
        return regime_labels.parameters(count_regimes(labels), has_chances)

    @cached_property
    def count(self) -> int:
        return count_regimes(self.values)

    def _given(self, stem: str) -> list[str]:
        return [label for label in numbered(stem, self.count) if label in self.values]

    def _by_regime(self, stem: str, default: float = 0.0) -> FloatArray:
        return np.array([self.values.get(label, default) for label in numbered(stem, self.count)])

    def validate(self) -> None:
        for single, stem in (("rate", "rate"), ("drift", "drift"), ("start", "p")):
            given = self._given(stem)
            if given and single in self.values:
                raise InputError(f"model regime has both {single} and {given[0]}. Keep one kind.")
            if stem != "p" and 0 < len(given) < self.count:
                missing = ", ".join(e for e in numbered(stem, self.count) if e not in given)
                raise InputError(f"model regime has {given[0]}, so it needs {missing} too.")
        for regime in range(self.count):
            exits = [label for label, (i, _) in intensities(self.count).items() if i == regime]
            if exits and self.values.keys().isdisjoint(exits):
                raise InputError(
                    f"model regime needs a value for {' or '.join(exits)}, the intensity of leaving "
                    f"regime {regime + 1}. Give 0 if it is never left."
                )
        if "start" not in self.values:
            total, given = self._by_regime("p").sum(), self._given("p")
            if total > 1 + _ROUNDING or (total < 1 - _ROUNDING and len(given) != self.count - 1):
                raise InputError(
                    f"model regime: the chances {', '.join(given)} add up to {total:.9g}, but they "
                    "must add up to 1. Leave exactly one out, and it takes the rest."
                )

    def _chances(self) -> FloatArray:
        if "start" in self.values:
            return (np.arange(1, self.count + 1) == self["start"]).astype(np.float64)
        chances = self._by_regime("p", max(1.0 - self._by_regime("p").sum(), 0.0))
        return np.asarray(chances / chances.sum())

    @cached_property
    def chain(self) -> Chain:
        generator = np.zeros((self.count, self.count))
        for label, (i, j) in intensities(self.count).items():
            generator[i, j] = self.values.get(label, 0.0)
            generator[i, i] -= generator[i, j]
        variances = self._by_regime("vol") ** 2
        return Chain(generator, self._chances(), variances, self._by_regime("rate"))

    @cached_property
    def _reachable(self) -> Chain:
        return self.chain.reachable()

    @property
    def _has_rates(self) -> bool:
        return "rate_1" in self.values

    @cached_property
    def _curve(self) -> Curve:
        return ChainCurve(self._reachable)

    def own_curve(self) -> Curve | None:
        return self._curve if self._has_rates else super().own_curve()

    def log_transform(self, z: ComplexArray, maturities: FloatArray) -> ComplexArray:
        logs = log_discounted_transform(z, maturities, self._reachable)
        if self._has_rates:
            # Any other curve differs by a deterministic spread, which cancels in the forward.
            logs += (1j * z - 1.0) * self._curve.log_discount(maturities)[:, None]
        return logs

    def _simulate(self, drifts: FloatArray, steps: Steps, stream: Stream) -> FloatArray:
        times = steps.kept_times
        factors = regime_paths.simulate(self.chain, drifts, times, stream)
        if self._has_rates:
            factors[RATE_ROW] -= self._curve.forward_rate(times)[:, None]
            factors[ACCRUAL_ROW] += self._curve.log_discount(times)[:, None]
        return factors

    def simulate(self, steps: Steps, stream: Stream) -> FloatArray:
        return self._simulate(np.zeros(self.count), steps, stream)

    @property
    def has_drift(self) -> bool:
        return "drift_1" in self.values or super().has_drift

    def simulate_real_world(self, steps: Steps, stream: Stream) -> FloatArray:
        drifts = self._by_regime("drift", self.values.get("drift", 0.0))
        return self._simulate(drifts, steps, stream)

    def driver(self, steps: Steps, stream: Stream, states: FloatArray) -> Driver:
        """With each step's mean variance, which the kernel accrues when it is given as the rate."""
        driver = super().driver(steps, stream, states)
        chain = self.chain._replace(rates=self.chain.variances)
        totals = regime_paths.simulate(chain, np.zeros(self.count), steps.kept_times, stream)
        by_step = np.diff(totals[ACCRUAL_ROW], axis=0, prepend=0.0)
        return driver._replace(variances=by_step / np.maximum(driver.lengths, 1e-300)[:, None])

    def further_model(self, index: Index, correlation: float) -> IndexModel:
        vols = {
            label: abs(index.vol or 0.0) + (index.vol_scale or 0.0) * self[label]
            for label in numbered("vol", self.count)
        }
        return self.replace(vols)

    def further_state(self, state: FloatArray, variance: FloatArray) -> FloatArray:
        return state

    def variance(self, state: FloatArray) -> FloatArray:
        return self.chain.variances[_index(state)]

    def state_from(self, other: IndexModel, state: FloatArray) -> FloatArray:
        """The regime of the same rank by volatility; for another kind of model, the nearest."""
        if isinstance(other, RegimeSwitching) and other.count == self.count:
            theirs, ours = (each.chain.variances.argsort(kind="stable") for each in (other, self))
            return ours[theirs.argsort()][_index(state)] + 1.0
        gaps = np.sqrt(other.variance(state))[..., None] - self._by_regime("vol")
        return np.asarray(np.abs(gaps).argmin(axis=-1) + 1.0)

    def in_state(self, state: float) -> Self:
        kept = {label: value for label, value in self.values.items() if not label.startswith("p_")}
        return type(self)({**kept, "start": round(state)})

    def state_interpolation(self, states: FloatArray) -> tuple[FloatArray, FloatArray]:
        regimes = np.unique(states)
        return regimes, (states[:, None] == regimes).astype(np.float64)

    def log_bond_shift(
        self,
        time: FloatArray | float,
        term: FloatArray | float,
        rate: FloatArray,
        state: FloatArray,
    ) -> FloatArray:
        if not self._has_rates:
            return np.zeros(state.shape)
        starts = (self.chain._replace(start=start) for start in np.eye(self.count))
        bonds = [ChainCurve(chain).log_discount(term) for chain in starts]
        forward = self._curve.log_discount(time + term) - self._curve.log_discount(time)
        return np.asarray(
            np.select([_index(state) == n for n in range(self.count)], bonds) - forward
        )

    def shifted_volatility(self, shift: float) -> dict[str, float]:
        return {label: self[label] + shift for label in numbered("vol", self.count)}

    def shifted(self, label: str, shift: float) -> dict[str, float]:
        """What one regime's chance gains, the others lose in proportion (or equally, from zero)."""
        labels = numbered("p", self.count)
        if label not in labels:
            return super().shifted(label, shift)
        if self.count == 1:
            return {}
        chances, own = self.chain.start, np.eye(self.count)[labels.index(label)]
        others = chances * (1.0 - own) if chances @ own < 1.0 else 1.0 - own
        moved = chances + shift * (own - others / others.sum())
        return dict(zip(labels, moved.tolist(), strict=True))

    def moves_paths_abruptly(self, label: str) -> bool:
        return label.startswith("p_") or (label.startswith("a_") and self.count > 2)

    @classmethod
    def starting_points(
        cls, short_vol: float, long_vol: float, labels: Iterable[str]
    ) -> list[dict[str, float]]:
        """Slow and fast chains over a spread of vols, turned so that any regime may be the calm one."""
        count = count_regimes(labels)
        spreads = (
            np.geomspace(0.8 * short_vol, max(1.6 * long_vol, 1.2 * short_vol), count),
            np.geomspace(max(1.2 * short_vol, 0.9 * long_vol), 0.6 * long_vol, count),
        )
        return [
            dict(zip(numbered("vol", count), np.roll(vols, turn).tolist(), strict=True))
            | dict.fromkeys(intensities(count), speed / count)
            for speed in (1.0, 6.0)
            for vols in spreads
            for turn in range(min(count, 3))
        ]

    def sensitivities(self) -> dict[str, dict[str, float]]:
        changes = {"No change of regime": dict.fromkeys(intensities(self.count), 0.0)}
        if self._has_rates:
            level = math.fsum(self.chain.start * self.chain.rates)
            changes["Deterministic interest rates"] = dict.fromkeys(self._given("rate"), level)
        return changes
