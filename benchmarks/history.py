"""Fits to history, and the GARCH fits behind a managed fund."""

from collections.abc import Iterator

import numpy as np

from benchmarks import Row, agree, best_time
from xlvapricing import udfs
from xlvapricing.hedging.vol_target.rolling_garch import fill_forecasts
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.numerics.random import Stream
from xlvapricing.scenarios.simulated import lay_steps
from xlvapricing.udfs.history import TOP40_BATES

_DAYS, _PER_YEAR = 11_000, 252
_DAILY = {"periods_per_year": _PER_YEAR}
_REFITS = 60


def _closes() -> np.ndarray:
    steps = lay_steps(np.arange(_DAYS + 1) / _PER_YEAR, 1)
    model = read_index_model(TOP40_BATES.value)
    return np.exp(model.simulate_real_world(steps, Stream(1, 0, 2))[0, :, 0])


def _emm(closes: np.ndarray, family: str) -> Row:
    """No library does this fit, so the yardstick is a minute. A fit_ label is ignored, but keeps
    the cache from answering."""
    fits = []
    seconds = best_time(
        lambda n: fits.append(udfs.HISTORY_FIT(closes, family, _DAILY | {"fit_run": n})), repeats=3
    )
    gap = max(abs(fit["sigma"] - fits[0]["sigma"]) for fit in fits)
    work = f"{family} by EMM, {_DAYS:,} days"
    return Row(work, "one minute", seconds, 60.0, agree(gap, 0.0, "in sigma, between runs"), 4)


def _regimes(closes: np.ndarray) -> Row:
    from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

    returns, results = 100 * np.diff(np.log(closes)), {}

    def ours(n: int) -> None:
        results["ours"] = udfs.HISTORY_FIT(closes * n, "regime", _DAILY)["vol_2"]

    def theirs(_n: int) -> None:
        fit = MarkovRegression(returns, 2, switching_variance=True).fit()
        results["theirs"] = np.sqrt(fit.params[-2:].max() * _PER_YEAR) / 100

    times = best_time(ours), best_time(theirs)
    gap = abs(results["ours"] - results["theirs"])
    return Row(f"Two regimes, {_DAYS:,} days", "statsmodels", *times, agree(gap, 2e-3, "in vol"))


def _rolling(closes: np.ndarray) -> Row:
    from arch import arch_model

    returns = 100 * np.diff(np.log(closes))[None, : 1000 + 21 * _REFITS]
    forecasts, peers = np.empty((1, 21 * _REFITS)), np.empty(_REFITS)

    def theirs(_n: int) -> None:
        for month in range(_REFITS):
            fit = arch_model(returns[0, 21 * month :][:1000], mean="Zero").fit(disp="off")
            peers[month] = fit.forecast(horizon=5).variance.iloc[-1].mean()

    times = best_time(lambda _n: fill_forecasts(returns, 1000, 21, 5, forecasts)), best_time(theirs)
    gap = np.abs(np.sqrt(forecasts[0, ::21] / peers) - 1).max()
    work = f"{_REFITS} monthly GARCH refits of one path"
    return Row(work, "arch", *times, agree(gap, 0.01, "of the forecast vol"), 20)


def run() -> Iterator[Row]:
    closes = _closes()
    yield from (_emm(closes, family) for family in ("heston", "bates", "svjj"))
    yield _regimes(closes)
    yield _rolling(closes)
