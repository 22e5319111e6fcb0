"""What a book stands to lose if mortality turns out otherwise, with the market as it is today.

A value is linear in the survival curve. So the book is valued once for each future year, with
survival to that year nudged, and every scenario's value is then a weighted sum.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.mortality.base import OLDEST_AGE, Lives, Mortality
from xlvapricing.mortality.projection import FittedHistory
from xlvapricing.mortality.shocked import Multiplied
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.mortality.trend import Trend
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.random import Stream
from xlvapricing.parameters import setting
from xlvapricing.pricing.settings import PricingSettings

_NUDGE = 1e-5
_BLOCK = 4096


@dataclass(frozen=True)
class LongevitySettings(PricingSettings):
    level: float = setting(
        0.995, "The level of the value at risk.", low=0.5, high=0.9999, fraction=True
    )
    horizon: int = setting(
        1, "The years of mortality that become known.", kind="whole", low=1, high=OLDEST_AGE
    )
    draws: int = setting(
        10_000, "How many paths of mortality to draw.", kind="whole", low=100, high=200_000
    )


@dataclass(frozen=True)
class Exposure:
    """The change in value for a relative change in survival to each year from 1 (columns), of
    each cohort (rows): the policies of one sex and one nearest whole age."""

    cohorts: Lives
    weights: FloatArray

    @property
    def years(self) -> int:
        return int(self.weights.shape[1])


def exposure_of(book: Book, basis: Basis) -> Exposure:
    lives, horizon, problems = book.lives, book.horizon, book.problems()
    problems.add(book.is_joint, lambda _: "it has two lives, and this risk is measured by cohort.")
    problems.raise_if_any()
    _, first, cohort = np.unique(
        np.round(lives.age) * 3 + lives.sex, return_index=True, return_inverse=True
    )

    def nets(part: Book, year: int, size: float) -> FloatArray:
        def change(time: FloatArray) -> FloatArray:
            return size * np.maximum(1.0 - np.abs(time - year), 0.0)

        return value_book(part, replace(basis, mortality=Multiplied(basis.mortality, change))).net

    weights = np.zeros((first.size, max(math.ceil(horizon.max() - 1e-9), 1)))
    unchanged = nets(book, 0, 0.0)
    for year in range(1, weights.shape[1] + 1):
        slopes = (nets(book, year, _NUDGE) - unchanged) / math.expm1(_NUDGE)
        weights[:, year - 1] = np.bincount(cohort, slopes, first.size)
    return Exposure(lives.take(first), weights)


def losses_under_model(
    exposure: Exposure, model: StochasticMortality, settings: LongevitySettings
) -> FloatArray:
    """Survival is simulated to the horizon, and from there is what the state then implies.

    A model moves the survival of all the lives that it serves in one ratio, so any of them will do:
    the youngest, whose own survival stays furthest from 0.
    """
    youngest = exposure.cohorts.take(np.argsort(exposure.cohorts.age)[:1])
    years = np.arange(1.0, exposure.years + 1.0)
    seen, later = years[: settings.horizon], years[settings.horizon :]
    expected = model.cumulative_force(youngest.repeated(years.size), years)[:, None]
    level, slopes = model.loadings_from(youngest.repeated(later.size), seen[-1], later)
    count, losses = settings.draws + settings.draws % 2, []
    for first in range(0, count, _BLOCK):
        paths = model.simulate(
            youngest, seen, Stream(settings.seed, first, min(_BLOCK, count - first))
        )
        onward = paths.cumulative_force[-1] + level[:, None] + slopes @ paths.state[-1]
        surprise = expected - np.vstack([paths.cumulative_force, onward])
        losses.append(exposure.weights.sum(axis=0) @ np.expm1(surprise))
    return np.concatenate(losses)


def losses_under_history(
    exposure: Exposure,
    mortality: Mortality,
    fits: Mapping[int, FittedHistory],
    settings: LongevitySettings,
) -> FloatArray:
    """The force of `mortality` is multiplied by simulated over central death rates, at each age and
    in each year, from the fit for the cohort's sex. Expected survival stays that of `mortality`."""
    cohorts, distinct = exposure.cohorts, list(dict.fromkeys(fits.values()))
    trend = Trend.join([fit.trend for fit in distinct])
    edges = np.cumsum([0, *(fit.trend.level.size for fit in distinct)])
    rows: list[IntArray] = [
        np.flatnonzero([fits[sex] is fit for sex in cohorts.sex.tolist()]) for fit in distinct
    ]
    paths = trend.simulate(exposure.years, settings.draws, settings.seed, True, settings.horizon)
    count = settings.draws + settings.draws % 2
    surprise, losses = np.zeros((cohorts.age.size, count)), np.zeros(count)
    for year, (levels, central) in enumerate(
        zip(paths, trend.central(exposure.years), strict=True)
    ):
        start = np.full(cohorts.age.size, float(year))
        force = mortality.cumulative_force(cohorts, start + 1.0)
        force -= mortality.cumulative_force(cohorts, start)
        ages = np.round(cohorts.age).astype(np.int64) + year
        for fit, own, low, high in zip(distinct, rows, edges, edges[1:], strict=False):
            ratios = fit.ratios(levels[low:high], central[low:high], ages[own])
            surprise[own] -= force[own, None] * (ratios - 1.0)
        survival = np.exp(surprise - surprise.max(axis=1, keepdims=True))
        losses += exposure.weights[:, year] @ (
            survival / survival.mean(axis=1, keepdims=True) - 1.0
        )
    return losses
