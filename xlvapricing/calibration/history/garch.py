"""GARCH(1,1) with normal errors, by the arch package."""

import math
import warnings

import numpy as np

from xlvapricing.calibration.history.estimate import Estimate, HistorySettings, Progress
from xlvapricing.calibration.history.likelihood import likelihood_measures
from xlvapricing.market.history import Returns
from xlvapricing.notes import note

_EDGE = 1e-6


def fit_garch(returns: Returns, _settings: HistorySettings, _progress: Progress) -> Estimate:
    """Variances are per year: v' = omega + alpha * periods_per_year * shock^2 + beta * v.

    Errors are the robust ones of Bollerslev and Wooldridge (1992).
    """
    from arch import arch_model

    deviation, per_year = float(returns.values.std()), returns.per_year
    variance = deviation**2 * per_year
    with warnings.catch_warnings():  # arch changes the filters
        fit = arch_model(returns.values / deviation, rescale=False).fit(
            disp="off", show_warning=False
        )
    units = np.array([deviation * per_year, variance, 1.0, 1.0])
    growth, omega, alpha, beta = (fit.params.to_numpy() * units).tolist()
    errors = (np.sqrt(np.abs(fit.param_cov.to_numpy().diagonal())) * units).tolist()
    forecast = float(fit.forecast(horizon=1).variance.iloc[-1, 0]) * variance
    total = float(fit.loglikelihood) - len(returns) * math.log(deviation)
    measures = likelihood_measures(total, 4, len(returns))
    edges = {"alpha": alpha, "beta": min(beta, 1.0 - alpha - beta)}
    if alpha + beta < 1.0 - _EDGE:
        measures["long_run_vol"] = math.sqrt(omega / (1.0 - alpha - beta))
    note(
        "A garch block describes the history, and is no model for other functions. Fit heston to "
        "price or simulate."
    )
    values = {"v0": forecast, "omega": omega, "alpha": alpha, "beta": beta}
    return Estimate(
        values | {"drift": growth + 0.5 * variance},
        {"omega": errors[1], "alpha": errors[2], "beta": errors[3], "drift": errors[0]},
        measures,
        [label for label, room in edges.items() if room < _EDGE],
        fit.convergence_flag == 0,
    )
