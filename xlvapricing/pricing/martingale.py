"""Whether a set of scenarios returns the prices that it should, each within a confidence band.

No control variate is used: one would take a bias in the index out of the very figures under test.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.numerics.random import Stream
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios import correlations
from xlvapricing.scenarios.bands import Moments, power_sums
from xlvapricing.scenarios.markets import MarketPaths, index_models
from xlvapricing.scenarios.scenario_set import RISK_NEUTRAL, ScenarioSet

FEWEST_SCENARIOS = 100
PASS, FAIL = "pass", "fail"

_TERMS = np.array([0.25, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 75, 100, 150])
_STRIKES = np.array([-0.75, 0.0, 0.25])  # from the forward, in deviations
_ROUNDING = 1e-9
_DEFAULT_BOND = 10.0


@dataclass(frozen=True)
class Check:
    test: str
    term: float | None
    moneyness: float | None
    """A put's strike, over the forward."""
    expected: float
    simulated: float
    stderr: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        slack = _ROUNDING * max(abs(self.expected), 1.0)
        return PASS if self.low - slack <= self.expected <= self.high + slack else FAIL


@dataclass(frozen=True)
class _Target:
    """What one kind of quantity should average to, at some rows of the set's times."""

    test: str
    rows: IntArray
    expected: FloatArray
    log_strikes: FloatArray | None = None
    """Set for options, whose `expected` is then an undiscounted time value."""


def _tested_rows(times: FloatArray) -> IntArray:
    """The times nearest to round terms, and the horizon."""
    terms = _TERMS[(times[1] <= _TERMS + 1e-9) & (times[-1] > _TERMS)]
    return np.unique(np.append(np.abs(times[:, None] - terms).argmin(axis=0), times.size - 1))


def _options(test: str, model: IndexModel, times: FloatArray, rows: IntArray) -> _Target | None:
    spread = deviations(model, times[rows])
    if spread.min() < 1e-3:
        return None
    log_strikes = np.log(np.round(np.exp(np.outer(np.minimum(spread, 2.0), _STRIKES)), 4)).ravel()
    rows = np.repeat(rows, _STRIKES.size)
    prices = unit_prices(model, times[rows], log_strikes, PricingSettings())
    return _Target(test, rows, prices.time_value, log_strikes)


class _Test:
    def __init__(self, scenarios: ScenarioSet) -> None:
        self.scenarios, self.rows = scenarios, _tested_rows(scenarios.times)
        curve, rows = scenarios.economy.curve, self.rows
        terms = scenarios.times[rows]
        self.bonds = {f"bond_{term:g}": term for term in scenarios.bond_terms or (_DEFAULT_BOND,)}
        self.targets = [
            _Target("deflator", rows, curve.discount(terms)),
            *(_Target(name, rows, curve.discount(terms + t)) for name, t in self.bonds.items()),
        ]
        for suffix, model in index_models(scenarios.economy.model).items():
            options = _options(f"vol{suffix}", model, scenarios.times, rows)
            self.targets += [
                _Target(f"index{suffix}", rows, np.ones(rows.size)),
                *filter(None, [options]),
            ]
        cohort = scenarios.cohort
        if cohort is not None and isinstance(cohort.mortality, StochasticMortality):
            self.targets.append(_Target("survival", rows, cohort.expected_survival(terms)))

    def sums(self, market: MarketPaths, stream: Stream) -> FloatArray:
        times, cohort = self.scenarios.times, self.scenarios.cohort
        deflator = np.exp(market.rates.log_deflator)
        values = {"deflator": deflator[self.rows]}
        for name, term in self.bonds.items():
            bonds = np.exp([market.rates.log_bond(row, term) for row in self.rows.tolist()])
            values[name] = bonds * values["deflator"]
        for name, logs in market.log_indices.items():
            values[name] = np.exp(logs[self.rows]) * values["deflator"]
        if cohort is not None:
            values["survival"] = cohort.paths(times, stream)["survival"][self.rows]
        gaps = []
        for target in self.targets:
            if target.log_strikes is None:
                gaps.append(values[target.test] - target.expected[:, None])
                continue
            # Puts throughout: a long call's mean rests on paths too rare for a band to be honest.
            index = values[target.test.replace("vol", "index")]
            strikes = np.exp(target.log_strikes)
            bond = self.scenarios.economy.curve.discount(times[target.rows])
            owed = (strikes / bond)[:, None] * deflator[target.rows]
            puts = np.maximum(owed - np.repeat(index, _STRIKES.size, axis=0), 0.0)
            gaps.append(puts - (target.expected + np.maximum(strikes - 1.0, 0.0))[:, None])
        return power_sums(np.vstack(gaps))

    def checks(self, target: _Target, moments: Moments, width: float) -> list[Check]:
        terms, error = self.scenarios.times[target.rows], moments.error
        figures = target.expected + np.array([0.0 * error, moments.mean, *moments.band(width)])
        moneyness: list[float | None] = [None] * terms.size
        if target.log_strikes is not None:
            strikes = target.log_strikes
            prices = np.clip(figures, 0.0, np.exp(np.minimum(strikes, 0.0)) * (1.0 - 1e-12))
            figures = black.implied_deviation(strikes, prices) / np.sqrt(terms)
            error = error / (black.vega(strikes, figures[0] * np.sqrt(terms)) * np.sqrt(terms))
            moneyness = list(np.round(np.exp(strikes), 4).tolist())
        expected, simulated, low, high = figures.tolist()
        columns = (terms.tolist(), moneyness, expected, simulated, error.tolist(), low, high)
        return [Check(target.test, *row) for row in zip(*columns, strict=True)]


def check_testable(scenarios: ScenarioSet) -> None:
    if scenarios.settings.measure != RISK_NEUTRAL:
        raise InputError(
            "Real-world scenarios are not meant to return market prices, so they have no martingale "
            f"test. Test the same model with measure {RISK_NEUTRAL}."
        )
    if scenarios.settings.scenarios < FEWEST_SCENARIOS:
        raise InputError(
            f"count is {scenarios.settings.scenarios}, but the martingale test needs at least "
            f"{FEWEST_SCENARIOS} scenarios."
        )


def martingale_test(scenarios: ScenarioSet) -> list[Check]:
    """The bands share the chance of a false alarm equally (Bonferroni), so one failure counts."""
    check_testable(scenarios)
    test, model = _Test(scenarios), scenarios.economy.model
    sums = np.asarray(sum(scenarios.map(test.sums)))
    agreements = correlations.agreements(scenarios.economy, scenarios.settings)
    alarm = (1.0 - scenarios.settings.confidence) / (sums.shape[1] + len(agreements))
    width = NormalDist().inv_cdf(1.0 - 0.5 * alarm)
    ends = np.cumsum([target.rows.size for target in test.targets])
    checks = []
    for target, own in zip(test.targets, np.split(sums, ends[:-1], axis=1), strict=True):
        checks += test.checks(target, Moments.from_sums(own), width)
    for label, (share, seen) in agreements.items():
        simulated = correlations.correlation_from(share)
        error = math.pi * math.sqrt((1.0 - simulated**2) * share * (1.0 - share) / seen)
        band = correlations.correlation_band(share, seen, width)
        checks.append(Check(label, None, None, model[label], simulated, error, *band))
    return checks


def check_columns(checks: list[Check]) -> dict[str, list[float | str | None]]:
    labels = (*vars(checks[0]), "verdict")
    return {label: [getattr(check, label) for check in checks] for label in labels}
