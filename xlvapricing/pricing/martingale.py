"""Whether a set of scenarios returns the prices that it should, each within a confidence band.

No control variate is used: one would take a bias in the index out of the very figures under test.
Where a mean rests on scenarios too rare to be drawn, its band comes from a steadier figure of the
same scenarios, and a note says so.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.market import black
from xlvapricing.models.base import IndexModel
from xlvapricing.models.economy import Economy
from xlvapricing.models.further_indices import marginal
from xlvapricing.models.two_asset.base import ASSETS, TwoAssetModel
from xlvapricing.mortality.stochastic import StochasticMortality
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import BoolArray, FloatArray, IntArray
from xlvapricing.pricing import skewed_means
from xlvapricing.pricing.methods import deviations, unit_prices
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios import correlations
from xlvapricing.scenarios.bands import Moments, power_sums
from xlvapricing.scenarios.block import ScenarioBlock
from xlvapricing.scenarios.supplied import SuppliedScenarios
from xlvapricing.scenarios.table import RISK_NEUTRAL, ScenarioTable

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


@dataclass(frozen=True)
class _Sample:
    """What the scenarios show of a target."""

    gaps: Moments
    steady: Moments
    """For a put, the gap of its payoff less the deflated strike; otherwise that of the log of the
    mean, if the quantity is lognormal."""
    skewed: BoolArray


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


def _suffix(name: str) -> str:
    """Of the tests of that index."""
    return name.removeprefix("index") if name in ("index", "index_1", "index_2") else f"_{name}"


def _other(test: str, kind: str) -> str:
    """The test of another kind on the same index."""
    return kind + "".join(test.partition("_")[1:])


def _models(market: Economy[Any] | SuppliedScenarios) -> dict[str, IndexModel | None]:
    """Each index's own model, by the suffix of its tests."""
    if isinstance(market, SuppliedScenarios):
        return dict.fromkeys(map(_suffix, market.indices.names))
    if isinstance(market.model, TwoAssetModel):
        return {f"_{asset}": market.model.marginal(asset) for asset in ASSETS}
    names = enumerate(market.indices.names)
    return {_suffix(name): marginal(market.model, market.indices, n) for n, name in names}


class _Test:
    def __init__(self, scenarios: ScenarioTable) -> None:
        self.scenarios, self.rows = scenarios, _tested_rows(scenarios.times)
        market, rows, terms = scenarios.market, self.rows, scenarios.times[self.rows]
        self.bonds = {f"bond_{term:g}": term for term in scenarios.bond_terms}
        self.curve, self.models, known_until = market.curve, _models(market), math.inf
        if isinstance(market, SuppliedScenarios):
            self.count, self.is_lognormal = scenarios.settings.scenarios, False
            self.curve = market.given_curve or market.own_curve
            if market.given_curve is None:  # its own curve is no test of its deflator
                note("No curve is given, so the deflator is not tested.")
                known_until = float(market.times[-1])
        else:
            self.count = (scenarios.settings.scenarios + 1) // 2
            self.is_lognormal = "eta" in market.model.values
            self.bonds = self.bonds or {f"bond_{_DEFAULT_BOND:g}": _DEFAULT_BOND}
        self.targets = [_Target("deflator", rows, self.curve.discount(terms))] * math.isinf(
            known_until
        )
        for name, term in self.bonds.items():
            if (known := terms + term <= known_until + 1e-9).any():
                self.targets.append(
                    _Target(name, rows[known], self.curve.discount(terms[known] + term))
                )
        for number, (suffix, model) in enumerate(self.models.items()):
            self.targets.append(_Target(f"index{suffix}", rows, np.ones(rows.size)))
            if model is not None and (number == 0 or len(market.indices) == 1):
                self.targets += filter(
                    None, [_options(f"vol{suffix}", model, scenarios.times, rows)]
                )
        cohort = scenarios.cohort
        if cohort is not None and isinstance(cohort.mortality, StochasticMortality):
            self.targets.append(_Target("survival", rows, cohort.expected_survival(terms)))

    def sums(self, block: ScenarioBlock) -> FloatArray:
        block = block.take(self.scenarios.reported) if self.scenarios.funds else block
        times, cohort = self.scenarios.times, self.scenarios.cohort
        deflator = np.exp(block.log_deflator)
        values = {"deflator": deflator[self.rows]}
        for name, term in self.bonds.items():
            values[name] = np.exp(block.log_bond(self.rows, term)) * values["deflator"]
        for suffix, logs in zip(self.models, block.deflated, strict=True):
            values[f"index{suffix}"] = np.exp(logs[self.rows])
        if cohort is not None:
            values["survival"] = cohort.paths(block, self.scenarios.settings.seed)["survival"][
                self.rows
            ]
        sums = []
        for target in self.targets:
            expected = target.expected[:, None]
            if target.log_strikes is None:
                own = values[target.test][: target.rows.size]
                steady = skewed_means.lognormal_log_means(own) - np.log(
                    np.maximum(expected, 1e-300)
                )
            else:
                # Puts throughout: a long call's mean rests on paths too rare for an honest band.
                index = np.repeat(values[_other(target.test, "index")], _STRIKES.size, 0)
                strikes = np.exp(target.log_strikes)[:, None]
                bond = self.curve.discount(times[target.rows])
                owed = strikes / bond[:, None] * deflator[target.rows]
                own, expected = np.maximum(owed - index, 0.0), expected + np.maximum(strikes - 1, 0)
                steady = strikes - np.minimum(owed, index) - expected
            figures = (own - expected, steady, skewed_means.upper_variances(own))
            sums.append([power_sums(figure, block.antithetic) for figure in figures])
        return np.concatenate(sums, axis=-1)

    def samples(self) -> dict[str, _Sample]:
        sums = np.asarray(sum(self.scenarios.source.map(self.sums)))
        ends = np.cumsum([target.rows.size for target in self.targets])
        found: dict[str, _Sample] = {}
        for target, own in zip(self.targets, np.split(sums, ends[:-1], axis=-1), strict=True):
            gaps, steady, variances = map(Moments.from_sums, own)
            skewed = skewed_means.too_skewed(variances.mean, self.count)
            if target.log_strikes is not None:  # a put is at most its deflated strike
                skewed = np.repeat(found["deflator"].skewed, _STRIKES.size)
            elif target.test.startswith("index"):
                model, terms = self.models[target.test.removeprefix("index")], self.scenarios.times
                if model is not None:
                    skewed |= [not model.has_moment(2.0, t) for t in terms[target.rows].tolist()]
            found[target.test] = _Sample(gaps, steady, skewed)
        return found

    def band(self, target: _Target, samples: dict[str, _Sample], width: float) -> FloatArray:
        """The least and the greatest gap between the true mean and the expected one."""
        sample = samples[target.test]
        plain, steady = (
            skewed_means.band(m, width, self.count) for m in (sample.gaps, sample.steady)
        )
        if target.log_strikes is not None:
            # Where the index is skewed, few scenarios end above the strike, and none may be drawn.
            rare = np.repeat(samples[_other(target.test, "index")].skewed, _STRIKES.size)
            unseen = rare * np.exp(np.minimum(target.log_strikes, 0.0)) * width / self.count
            return np.where(sample.skewed, steady, plain) - [[1.0], [0.0]] * unseen
        puts = next((t for t in self.targets if t.test == _other(target.test, "vol")), None)
        if target.test.startswith("index") and puts is not None:
            # The index up to the highest strike; what lies above it is the formula's call.
            capped = samples | {puts.test: replace(samples[puts.test], skewed=np.array(True))}
            steady = -self.band(puts, capped, width)[::-1, _STRIKES.size - 1 :: _STRIKES.size]
        elif target.test in ("deflator", *self.bonds) and self.is_lognormal:
            steady = target.expected * np.expm1(np.minimum(steady, 100.0))  # Hull-White: lognormal
        else:  # scenarios that were not drawn can make up any shortfall
            steady = np.array([plain[0], np.maximum(plain[1], 0.0)])
        return np.where(sample.skewed, steady, plain)

    def note_skewed(self, samples: dict[str, _Sample]) -> None:
        terms = self.scenarios.times[self.rows]
        found = [
            f"{test} from year {terms[sample.skewed.argmax()]:g}"
            for test, sample in samples.items()
            if sample.skewed.any() and not test.startswith("vol")
        ]
        if found:
            note(
                f"With {self.scenarios.settings.scenarios:,} scenarios, these are too skewed to be "
                f"tested by their means: {', '.join(found)}. Their bands come from steadier figures "
                "of the same scenarios. A price that is averaged over this set can be far out at "
                "those terms, although the generator is sound."
            )

    def checks(self, target: _Target, moments: Moments, band: FloatArray) -> list[Check]:
        terms, error = self.scenarios.times[target.rows], moments.error
        figures = target.expected + np.array([0.0 * error, moments.mean, *band])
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


def check_testable(scenarios: ScenarioTable) -> None:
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


def martingale_test(scenarios: ScenarioTable) -> list[Check]:
    """The bands share the chance of a false alarm equally (Bonferroni), so one failure counts."""
    check_testable(scenarios)
    test, market = _Test(scenarios), scenarios.market
    samples = test.samples()
    test.note_skewed(samples)
    agreements, given = {}, {}
    if isinstance(market, Economy):
        agreements, given = correlations.agreements(market, scenarios.settings), market.model.values
    count = sum(target.rows.size for target in test.targets) + len(agreements)
    width = NormalDist().inv_cdf(1.0 - 0.5 * (1.0 - scenarios.settings.confidence) / count)
    checks = []
    for target in test.targets:
        checks += test.checks(target, samples[target.test].gaps, test.band(target, samples, width))
    for label, (share, seen) in agreements.items():
        simulated = correlations.correlation_from(share)
        error = math.pi * math.sqrt((1.0 - simulated**2) * share * (1.0 - share) / seen)
        band = correlations.correlation_band(share, seen, width)
        checks.append(Check(label, None, None, given[label], simulated, error, *band))
    return checks


def check_columns(checks: list[Check]) -> dict[str, list[float | str | None]]:
    labels = (*vars(checks[0]), "verdict")
    return {label: [getattr(check, label) for check in checks] for label in labels}
