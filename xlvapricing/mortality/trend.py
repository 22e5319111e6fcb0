"""How the factors of a model of mortality history move from year to year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from xlvapricing.numerics.arrays import FloatArray


@dataclass(frozen=True)
class Trend:
    """Each factor's yearly change is AR(1)-ARCH(1) (Levendis and Maré, 2022, eq. 14):

        change = intercept + persistence * last change + residual,
        variance of the residual = base_variance + reaction * last residual ** 2.

    A random walk with drift has no persistence and no reaction. Vectors have one entry a factor.
    """

    level: FloatArray
    change: FloatArray
    residual: FloatArray
    """These three are the last year's."""
    intercept: FloatArray
    persistence: FloatArray
    base_variance: FloatArray
    reaction: FloatArray
    intercept_error: FloatArray
    past_shocks: FloatArray
    """The standardised residuals by factor and year; NaN where there is none."""

    @staticmethod
    def random_walk(levels: FloatArray) -> "Trend":
        """Fitted to `levels[factor, year]`."""
        changes = np.diff(levels, axis=1)
        drift, variance = changes.mean(axis=1), changes.var(axis=1, ddof=1)
        none, error = np.zeros(drift.size), np.sqrt(variance / changes.shape[1])
        residuals = changes - drift[:, None]
        return Trend(levels[:, -1], none, none, drift, none, variance, none, error, residuals)

    @staticmethod
    def join(trends: Sequence["Trend"]) -> "Trend":
        """The factors of several that were fitted to the same years, so that they move together."""
        return Trend(
            *(np.concatenate([getattr(each, f.name) for each in trends]) for f in fields(Trend))
        )

    def correlation_root(self) -> FloatArray:
        """A matrix whose product with its transpose is the correlation of the past shocks.

        The shocks themselves are one, even where there are more factors than years.
        """
        shocks = np.nan_to_num(self.past_shocks - np.nanmean(self.past_shocks, 1, keepdims=True))
        shocks /= np.linalg.norm(shocks, axis=1, keepdims=True) + 1e-300
        return np.asarray(np.linalg.qr(shocks.T, mode="r")).T

    def central(self, years: int) -> FloatArray:
        """The levels by year and factor if there are no shocks, which are also their medians."""
        levels = np.empty((years, self.level.size))
        level, change = self.level, self.change
        for year in range(years):
            change = self.intercept + self.persistence * change
            levels[year] = level = level + change
        return levels

    def simulate(
        self,
        years: int,
        scenarios: int,
        seed: int,
        drift_uncertainty: bool,
        seen_for: int | None = None,
    ) -> Iterator[FloatArray]:
        """For each year, the levels by factor and scenario. Neighbouring scenarios are antithetic.

        With `seen_for`, later years are the central forecast that would be made after that many,
        with the drift estimated again if it is uncertain.
        """
        generator, root = np.random.default_rng(seed), self.correlation_root()

        def shocks() -> FloatArray:
            half = root @ generator.standard_normal((root.shape[1], (scenarios + 1) // 2))
            return np.stack([half, -half], axis=-1).reshape(len(root), -1)

        level, change, residual = self.level[:, None], self.change[:, None], self.residual[:, None]
        error = self.intercept_error[:, None] * shocks() * drift_uncertainty
        surprises = np.zeros(error.shape)
        for year in range(years):
            if seen_for is None or year < seen_for:
                variance = self.base_variance[:, None] + self.reaction[:, None] * residual**2
                residual = np.sqrt(variance) * shocks()
                surprise = error + residual
                surprises += surprise
            else:
                surprise = surprises * (drift_uncertainty / (self.past_shocks.shape[1] + seen_for))
            change = self.intercept[:, None] + self.persistence[:, None] * change + surprise
            level = level + change
            yield level
