"""Merton's model is one file and one line of the registry, and every function takes it."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, poisson

from tests.models.examples import MERTON
from xlvapricing import udfs
from xlvapricing.models.base import IndexModel
from xlvapricing.models.registry import MODELS
from xlvapricing.udfs.declaration import FUNCTIONS, Sample

# These are about a short rate, which Merton's model does not have.
_NEED_HULL_WHITE = {"HHW_CALL", "HHW_PUT", "SWAPTION_PRICE", "SWAPTION_REPORT", "HW_CALIBRATE"}


def test_prices_are_mertons_series():
    strikes, years, jumps = np.array([60.0, 100.0, 150.0]), 2.0, np.arange(60)[:, None]
    vol, rate, mean, spread = (MERTON[e] for e in ("vol", "jump_rate", "jump_mean", "jump_vol"))
    size = mean + spread**2 / 2
    forward = 100 * np.exp((0.03 - rate * np.expm1(size)) * years + jumps * size)
    deviation = np.sqrt(vol**2 * years + jumps * spread**2)
    d = np.log(forward / strikes) / deviation + deviation / 2
    calls = forward * norm.cdf(d) - strikes * norm.cdf(d - deviation)
    expected = np.exp(-0.03 * years) * (poisson.pmf(jumps, rate * years) * calls).sum(axis=0)
    np.testing.assert_allclose(
        udfs.OPTION_PRICE("call", 100, strikes, years, MERTON), expected, atol=1e-8
    )


def _with_merton(declaration):
    """The example's arguments by name, if one of them is a model of one index."""
    values = (each.value if isinstance(each, Sample) else each for each in declaration.example)
    arguments = dict(zip((each.name for each in declaration.parameters), values, strict=False))
    model = arguments.get("model")
    if not (isinstance(model, dict) and issubclass(MODELS[model["model"]], IndexModel)):
        return None
    changes = {"model": MERTON | {"drift": 0.08}}
    if "fixed" in arguments:
        changes["fixed"] = None
    if "covariance" in arguments:
        changes["covariance"] = [[None, "model.jump_rate"], ["model.jump_rate", 0.01]]
    return arguments | changes


_CALLS = {
    name: arguments
    for name, declaration in FUNCTIONS.items()
    if name not in _NEED_HULL_WHITE and (arguments := _with_merton(declaration))
}


@pytest.mark.parametrize("name", _CALLS)
def test_every_function_takes_it_and_follows_it(name):
    function, arguments = FUNCTIONS[name].function, _CALLS[name]
    wilder = arguments | {"model": arguments["model"] | {"jump_vol": 0.3}}
    if "fixed" in arguments:
        wilder["fixed"] = "jump_vol"
    assert repr(function(**arguments)) != repr(function(**wilder))


def test_a_history_fit_recovers_it():
    truth = {"vol": 0.15, "jump_rate": 8.0, "jump_mean": -0.03, "jump_vol": 0.04}
    rng, weeks = np.random.default_rng(0), 3000
    jumps = rng.poisson(8 / 52, weeks)
    returns = rng.normal(0.3 / 52 - 0.03 * jumps, np.sqrt(0.15**2 / 52 + 0.04**2 * jumps))
    prices = {
        "date": pd.date_range("1960-01-01", periods=weeks, freq="7D"),
        "close": np.exp(returns.cumsum()),
    }
    fit = udfs.HISTORY_FIT(pd.DataFrame(prices), "merton")
    for label, value in truth.items():
        assert fit[label] == pytest.approx(value, abs=3 * fit[f"fit_stderr_{label}"])
        assert fit[f"fit_stderr_{label}"] < 0.3 * abs(value)
