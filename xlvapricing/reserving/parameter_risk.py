"""The spread of a price that comes from the errors in its parameters (Hansson, 2016, section 5.3).

A new model costs a new table of puts, so thousands of draws are valued by a polynomial in the
errors. It is fitted to full valuations, and tested against others across the whole distribution.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlvapricing.errors import InputError
from xlvapricing.guarantees.contracts.book import Book
from xlvapricing.guarantees.valuation import Basis, value_book
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray
from xlvapricing.parameters import setting
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.reserving.uncertain_inputs import UncertainInputs
from xlvapricing.scenarios.risk_measures import tail_expectation, value_at_risk

_LARGEST_MEND = 0.05
"""Of a correlation. Rounding to two digits can explain that much, and a slip explains more."""
_MOST_REFUSED = 0.25
_MOST_VALUATIONS = 1000
_TOLERANCE = 0.005
"""Of the polynomial's error, as a share of the price's deviation."""
_TESTED_LEVELS = np.array([0.002, 0.02, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.98, 0.995, 0.999])

Valuer = Callable[[FloatArray], FloatArray]
"""From points (rows) of independent standard normals to the price of each policy (columns)."""


@dataclass(frozen=True)
class ParameterRiskSettings(PricingSettings):
    level: float = setting(
        0.95, "The level of the value at risk.", low=0.5, high=0.9999, fraction=True
    )
    draws: int = setting(
        10_000, "How many sets of parameters to draw.", kind="whole", low=10, high=200_000
    )
    revaluation: str = setting(
        "polynomial",
        "Whether draws are valued by a tested polynomial, or each in full.",
        kind="text",
        choices=("polynomial", "full"),
    )


def covariance_root(covariance: FloatArray) -> FloatArray:
    """A matrix whose product with its transpose is the covariance, with a column for each of its
    dimensions. If no errors could have those correlations, negative eigenvalues are set to 0 and the
    variances are put back (Rebonato and Jäckel, 1999)."""
    deviations = np.sqrt(np.diag(covariance))
    scale = np.where(deviations > 0.0, deviations, 1.0)
    correlation = covariance / np.outer(scale, scale)
    sizes, directions = np.linalg.eigh(correlation)
    root = (directions * np.sqrt(np.abs(sizes)))[:, sizes > 1e-12][:, ::-1]
    root /= np.linalg.norm(root, axis=1, keepdims=True) + 1e-300
    root[deviations == 0.0] = 0.0
    change = float(np.abs(root @ root.T - correlation).max())
    if change > _LARGEST_MEND or covariance[deviations == 0.0].any():
        raise InputError(
            "covariance is far from positive definite: no errors can have these correlations, and "
            "rounding cannot explain it. Check its signs and the order of its rows."
        )
    if sizes[0] < -1e-9:
        note(
            "covariance is not quite positive definite, as a rounded one often is. It is mended: the "
            f"variances are kept, and no correlation moves by more than {change:.2g}."
        )
    return np.asarray(deviations[:, None] * root)


def _valid_draws(
    inputs: UncertainInputs, root: FloatArray, settings: ParameterRiskSettings
) -> FloatArray:
    """Antithetic normals, without those that put a parameter outside its range."""
    half = np.random.default_rng(settings.seed).standard_normal(
        ((settings.draws + 1) // 2, root.shape[1])
    )
    points, valid, reason = np.stack([half, -half], axis=1).reshape(2 * len(half), -1), [], ""
    for point in points:
        try:
            inputs.moved(root @ point)
            valid.append(point)
        except InputError as error:
            reason = reason or str(error)
    refused = 1.0 - len(valid) / len(points)
    if refused > _MOST_REFUSED:
        raise InputError(
            f"covariance is too wide for normal errors: {refused:.0%} of the draws are not valid. "
            f"In one, {reason}"
        )
    if refused:
        note(f"{refused:.2%} of the draws are not valid, and are left out. In one, {reason}")
    return np.array(valid)


def _monomials(points: FloatArray, degree: int) -> FloatArray:
    """Products of up to `degree` coordinates, a column for each."""
    padded = np.vstack([np.ones(len(points)), points.T / 3.0])
    choices = itertools.combinations_with_replacement(range(len(padded)), degree)
    return np.transpose([padded[list(choice)].prod(axis=0) for choice in choices])


def _design(draws: FloatArray, count: int, model_axes: int, degree: int) -> FloatArray:
    """Points to fit at: draws spread evenly over the whole cloud. Along the axes that move the model
    they are drawn in to a few values, so that many share a table of puts."""
    chosen, distances = [], np.linalg.norm(draws, axis=1)
    for _ in range(count):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(draws - draws[chosen[-1]], axis=1))
    points = draws[chosen]
    if 0 < model_axes < draws.shape[1] and (degree + 3) ** model_axes < count:
        for axis in range(model_axes):
            values = np.linspace(draws[:, axis].min(), draws[:, axis].max(), degree + 3)
            points[:, axis] = values[np.abs(points[:, axis, None] - values).argmin(axis=1)]
    return np.asarray(points[np.lexsort(points.T[::-1])])


def _by_polynomial(
    value: Valuer, draws: FloatArray, model_axes: int, noise: FloatArray
) -> tuple[FloatArray, FloatArray] | None:
    """The prices, and each policy's error; None if no polynomial that saves work is close enough."""
    tested = np.empty(0, dtype=np.int64)
    exact: FloatArray = np.empty(0)
    for degree in (3, 4, 6):
        count = 2 * math.comb(draws.shape[1] + degree, degree)
        if count > min(_MOST_VALUATIONS, len(draws) / 2):
            break
        points = _design(draws, count, model_axes, degree)
        prices = value(points)
        valid = ~np.isnan(prices[:, 0])
        weights = np.linalg.lstsq(_monomials(points[valid], degree), prices[valid])[0]
        parts = np.array_split(draws, len(draws) // 5000 + 1)
        fitted = np.vstack([_monomials(part, degree) @ weights for part in parts])
        if not tested.size:
            ranks = (_TESTED_LEVELS * len(draws)).astype(np.int64)
            tested = np.argsort(fitted.sum(axis=1))[ranks]
            exact = value(draws[tested])
        error = np.sqrt(np.mean((fitted[tested] - exact) ** 2, axis=0))
        if (error <= _TOLERANCE * fitted.std(axis=0) + noise).all():
            return fitted, error
    return None


def parameter_risk(
    book: Book,
    basis: Basis,
    labels: list[str],
    covariance: FloatArray,
    settings: ParameterRiskSettings,
) -> dict[str, FloatArray]:
    """Columns with a row for each policy."""
    net = value_book(book, basis).net
    inputs, root, model_axes = UncertainInputs(labels, book, basis), covariance_root(covariance), 0
    if not root.size:
        raise InputError("covariance has no variance above 0, so nothing is uncertain.")
    if root[inputs.in_model].any():
        # Turn the axes so that only the first few move the model.
        scaled = root[inputs.in_model]
        scaled /= np.linalg.norm(scaled, axis=1, keepdims=True) + 1e-300
        _, sizes, turn = np.linalg.svd(scaled)
        root, model_axes = root @ turn.T, int((sizes > 1e-9).sum())
        root[inputs.in_model, model_axes:] = 0.0
    draws = _valid_draws(inputs, root, settings)

    def value(points: FloatArray) -> FloatArray:
        prices = np.full((len(points), len(book)), np.nan)
        for row, point in enumerate(points):
            try:
                moved = inputs.moved(root @ point)
            except InputError:  # a point of the design, at the edge of the valid draws
                continue
            prices[row] = value_book(*moved).net
        return prices

    found = None
    if settings.revaluation == "polynomial":
        found = _by_polynomial(value, draws, model_axes, 1e-7 * book.fund)
        if found is None and len(draws) > _MOST_VALUATIONS:
            draws = draws[:_MOST_VALUATIONS]
            note(
                f"No polynomial follows the price closely enough, so the first {len(draws):,} draws "
                "are valued in full. For more, set revaluation to full."
            )
    prices, error = found or (value(draws), np.zeros(len(book)))
    return {
        "net": net,
        "mean": prices.mean(axis=0),
        "stdev": prices.std(axis=0, ddof=1),
        "var": np.array([value_at_risk(each, settings.level) for each in prices.T]),
        "cte": np.array([tail_expectation(each, settings.level) for each in prices.T]),
        "level": np.full(len(book), settings.level),
        "draws": np.full(len(book), len(draws)),
        "fit_error": error,
    }
