"""Options on two assets in money: the choice of method, prices and Greeks."""

from dataclasses import dataclass, replace

import numpy as np

from xlvapricing.errors import InputError, NumericalError, suggest
from xlvapricing.models.economy import Economy
from xlvapricing.models.two_asset.base import TwoAssetModel
from xlvapricing.notes import note
from xlvapricing.numerics.arrays import FloatArray, IntArray
from xlvapricing.pricing.sensitivities import differentiate, parameter_stencils, vega_stencil
from xlvapricing.pricing.settings import DEFAULT_METHOD, PricingSettings
from xlvapricing.pricing.two_asset.fft2 import Fourier
from xlvapricing.pricing.two_asset.lognormal import Lognormal
from xlvapricing.pricing.two_asset.payoffs import KINDS, Certain, Distribution, groups
from xlvapricing.pricing.two_asset.simulation import has_heavy_tails, simulate_values

TwoAssetEconomy = Economy[TwoAssetModel]

FOURIER, SIMULATION, CONDITIONAL = "fft2", "mc", "conditional_mc"
METHODS = (DEFAULT_METHOD, FOURIER, SIMULATION, CONDITIONAL)
_CORNERED = np.array(["_of" in kind for kind in KINDS])
_MULTIPLES = np.array([-2.0, -1.0, 1.0, 2.0])
_SLOPE, _BEND = np.array([1.0, -8.0, 8.0, -1.0]) / 12, np.array([-1.0, 16.0, 16.0, -1.0]) / 12


@dataclass(frozen=True)
class TwoAssetOptions:
    """Vectors of one length."""

    kind: IntArray
    """Positions in `KINDS`."""
    spot_1: FloatArray
    spot_2: FloatArray
    strike: FloatArray
    maturity: FloatArray

    def take(self, rows: IntArray) -> "TwoAssetOptions":
        return TwoAssetOptions(**{name: each[rows] for name, each in vars(self).items()})


def distribution(
    model: TwoAssetModel, maturity: float, kinds: IntArray, settings: PricingSettings
) -> Distribution:
    """For the methods that do not simulate."""
    if maturity == 0.0:
        return Certain()
    moments = model.lognormal(maturity) if settings.method == DEFAULT_METHOD else None
    if moments is not None:
        return Lognormal(moments)
    return Fourier(model, maturity, settings.tolerance, bool(_CORNERED[kinds].any()))


def _of_one_maturity(
    options: TwoAssetOptions, economy: TwoAssetEconomy, settings: PricingSettings
) -> tuple[FloatArray, FloatArray]:
    """Prices and standard errors. A payoff scales with its amounts, so they are discounted first."""
    model, maturity = economy.model, float(options.maturity[0])
    if settings.method not in METHODS:
        variants = model.variants()
        if settings.method not in variants:
            raise InputError(
                f"settings: model {model.name} has no method '{settings.method}'. "
                f"{suggest(settings.method, [*METHODS, *variants])}"
            )
        model = variants[settings.method]
    amounts = np.array(
        [
            options.spot_1 * np.exp(-model.dividend(1) * maturity),
            options.spot_2 * np.exp(-model.dividend(2) * maturity),
            options.strike * economy.curve.discount(maturity),
        ]
    )
    prices, errors = np.zeros((2, options.kind.size))
    parts = groups(options.kind, options.strike)
    if settings.method in (SIMULATION, CONDITIONAL) and maturity > 0.0:
        order = np.concatenate([rows for _, rows in parts])
        payoffs = [payoff for payoff, rows in parts for _ in rows]
        prices[order], errors[order] = simulate_values(
            model, maturity, payoffs, amounts[:, order], settings, settings.method == CONDITIONAL
        )
    else:
        law = distribution(model, maturity, options.kind, settings)
        for payoff, rows in parts:
            prices[rows] = payoff(law, *amounts[:, rows])
        if isinstance(law, Fourier) and law.tolerance > (settings.tolerance or 1e-6):
            note(
                f"Two-asset prices at {maturity:g} years hold only to {law.tolerance:g} of the spot."
            )
    return np.maximum(prices, 0.0), errors


def _with_fallback(
    options: TwoAssetOptions, economy: TwoAssetEconomy, settings: PricingSettings
) -> tuple[FloatArray, FloatArray, PricingSettings]:
    """Also returns the settings that served."""
    try:
        return *_of_one_maturity(options, economy, settings), settings
    except NumericalError as error:
        if settings.method in (SIMULATION, CONDITIONAL):
            raise
        if settings.method not in METHODS:
            raise NumericalError(
                f"The approximation {settings.method} diverges, or decays too slowly, at "
                f"{options.maturity[0]:g} years for these parameters. Use the method exact."
            ) from None
        if settings.method != DEFAULT_METHOD or settings.tolerance is not None:
            advice = "Leave out method and tolerance, or use the method conditional_mc."
            raise NumericalError(f"{error} {advice}") from None
        if has_heavy_tails(economy.model, float(options.maturity[0])):
            raise NumericalError(
                f"{error} Its tails are too heavy for a simulation to be trusted either; the method "
                "conditional_mc gives a rough figure."
            ) from None
    settings = replace(settings, method=CONDITIONAL)
    prices, errors = _of_one_maturity(options, economy, settings)
    note(
        f"No grid suits model {economy.model.name} at {options.maturity[0]:g} years, so the method "
        f"conditional_mc was used. Its standard error is up to {errors.max():.2g}."
    )
    return prices, errors, settings


def _by_maturity(options: TwoAssetOptions) -> list[IntArray]:
    order = options.maturity.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(options.maturity[order])) + 1)


def option_prices(
    options: TwoAssetOptions, economy: TwoAssetEconomy, settings: PricingSettings
) -> FloatArray:
    prices = np.empty(options.kind.size)
    for rows in _by_maturity(options):
        prices[rows] = _with_fallback(options.take(rows), economy, settings)[0]
    return prices


def _spot_greeks(
    options: TwoAssetOptions, price: FloatArray, economy: TwoAssetEconomy, settings: PricingSettings
) -> dict[str, FloatArray]:
    """Differences along each spot and along both, a small share of the narrowest deviation apart."""
    (first, shared), (_, second) = economy.model.covariance(float(options.maturity[0])).tolist()
    variances = [each for each in (first, second, first + second - 2 * shared) if each > 1e-12]
    share = 0.15 if settings.method == SIMULATION else 0.03
    step = share * min(min(variances, default=1e-8) ** 0.5, 0.5)
    moves = 1.0 + step * np.kron([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]], _MULTIPLES)
    moved = options.take(np.repeat(np.arange(price.size), moves.shape[1]))
    spots = np.outer(options.spot_1, moves[0]).ravel(), np.outer(options.spot_2, moves[1]).ravel()
    values = _of_one_maturity(replace(moved, spot_1=spots[0], spot_2=spots[1]), economy, settings)[
        0
    ]
    changes = values.reshape(price.size, 3, 4) - price[:, None, None]
    slopes, bends = (changes @ _SLOPE / step).T, (changes @ _BEND / step**2).T
    return {
        "delta_1": slopes[0] / options.spot_1,
        "delta_2": slopes[1] / options.spot_2,
        "gamma_1": bends[0] / options.spot_1**2,
        "gamma_2": bends[1] / options.spot_2**2,
        "gamma_12": 0.5 * (bends[2] - bends[0] - bends[1]) / (options.spot_1 * options.spot_2),
        # What the spots do not account for is the discounted strike's part of the price.
        "rho": options.maturity * (slopes[2] - price),
    }


def _details(
    options: TwoAssetOptions, economy: TwoAssetEconomy, settings: PricingSettings
) -> dict[str, FloatArray]:
    price, error, used = _with_fallback(options, economy, settings)
    details = {"price": price, "stderr": error}
    if not settings.greeks:
        return details
    details |= _spot_greeks(options, price, economy, used)
    for label, stencil in {"vega": vega_stencil(economy), **parameter_stencils(economy)}.items():
        details[label] = differentiate(stencil, lambda e: _of_one_maturity(options, e, used)[0])
    return details


def option_details(
    options: TwoAssetOptions, economy: TwoAssetEconomy, settings: PricingSettings
) -> dict[str, FloatArray]:
    """The price, its standard error, and unless the settings say not, the Greeks."""
    columns: dict[str, FloatArray] = {}
    for rows in _by_maturity(options):
        for label, values in _details(options.take(rows), economy, settings).items():
            columns.setdefault(label, np.empty(options.kind.size))[rows] = values
    return columns
