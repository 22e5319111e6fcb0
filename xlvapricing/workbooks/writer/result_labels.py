"""The labels of results whose meaning depends on the function that gives them."""

from xlvapricing.parameters import Parameter

_LEVEL = Parameter("level", "The level of var and cte.")

BACKTEST_SCORES = [
    Parameter("rmse", "The error in the log death rate."),
    Parameter("bias", "Its mean: above 0 if forecasts were too heavy."),
    Parameter("coverage", "The share of rates inside the 95% bands."),
    Parameter("rmse_no_change", "The error of assuming no change."),
    Parameter("cells", "Death rates that were scored."),
    Parameter("from_age", "The youngest age among them."),
    Parameter("to_age", "The oldest."),
    Parameter("last_fitted_year", "The last year that the fit saw."),
]
LONGEVITY_RISK = [
    Parameter("stdev", "The deviation of the change in it."),
    Parameter("var", "The rise that is exceeded with a chance of 1 - level."),
    Parameter("cte", "The mean rise beyond that."),
    _LEVEL,
    Parameter("horizon", "The years of mortality that become known."),
    Parameter("draws", "Futures of mortality that were drawn."),
]
PARAMETER_RISK = [
    Parameter("net", "The value, without errors."),
    Parameter("mean", "Its mean, over the draws."),
    Parameter("stdev", "Its deviation."),
    Parameter("var", "What is exceeded with a chance of 1 - level."),
    Parameter("cte", "The expected shortfall: the mean beyond that."),
    Parameter("fit_error", "The error of the polynomial that values the draws."),
    _LEVEL,
    Parameter("draws", "Sets of parameters that were drawn."),
]
