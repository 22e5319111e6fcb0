import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy.integrate import solve_ivp

from tests.cases import HESTON_LABELS, heston
from tests.models.examples import BATES, SVJJ, random_block, random_models, without
from xlvapricing import InputError, udfs
from xlvapricing.inputs.arguments.models import read_index_model

STRIKES, MATURITIES = [[60.0], [100.0], [150.0]], [[0.05, 1.0, 20.0]]


def puts(model):
    return udfs.OPTION_PRICE("put", 100, STRIKES, MATURITIES, model)


def quantlib_put(model, strike, days, rate, dividend):
    today, count = ql.Date(1, 1, 2026), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curves = [
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, count)) for r in (rate, dividend)
    ]
    values = [model[label] for label in (*HESTON_LABELS, "jump_rate", "jump_mean", "jump_vol")]
    process = ql.BatesProcess(*curves, ql.QuoteHandle(ql.SimpleQuote(100)), *values)
    payoff = ql.PlainVanillaPayoff(ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + days))
    option.setPricingEngine(ql.BatesEngine(ql.BatesModel(process), 1e-12, 1_000_000))
    return option.NPV()


@pytest.mark.parametrize("seed", range(12))
def test_bates_agrees_with_quantlib(seed):
    generator = np.random.default_rng(seed)
    model = random_block("bates", generator) | {"dividend": 0.02}
    days, strike = int(generator.integers(30, 5000)), generator.uniform(70, 140)
    ours = udfs.OPTION_PRICE("put", 100, strike, days / 365, model, 0.04)
    assert ours == pytest.approx(quantlib_put(model, strike, days, 0.04, 0.02), abs=1e-7)


def riccati_transform(model, z, maturity):
    """The equations of Duffie, Pan and Singleton (2000), integrated numerically."""
    m, w = model.values, 1j * z

    def jump(w, by_variance):
        normal = np.exp(w * m["jump_mean"] + 0.5 * (w * m["jump_vol"]) ** 2)
        return normal / (1 - m["vjump_mean"] * (w * m["jump_rho"] + by_variance)) - 1

    def slopes(_, state):
        d = state[: z.size]
        by_variance = 0.5 * (w * w - w) + (m["rho_sv"] * m["sigma"] * w - m["kappa"]) * d
        constant = m["kappa"] * m["vbar"] * d + m["jump_rate"] * (jump(w, d) - w * jump(1, 0))
        return np.append(by_variance + 0.5 * (m["sigma"] * d) ** 2, constant)

    start = np.zeros(2 * z.size, complex)
    end = solve_ivp(slopes, (0, maturity), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]
    return end[: z.size] * m["v0"] + end[z.size :]


LIMITS = [{"sigma": 0}, {"kappa": 0}, {"sigma": 0, "kappa": 0}, {"rho_sv": 1}, {"rho_sv": -1}]


@pytest.mark.parametrize(
    "model", [*random_models("svjj", 15), *(read_index_model(SVJJ | each) for each in LIMITS)]
)
def test_svjj_transform_solves_its_equations(model):
    for order in (-1.5, 0.5, 1.75, 6.0):
        if model.has_moment(0.5 + 1.25 * (order - 0.5), 4.0):
            z = np.array([0, 0.3, 1, 2.5, 7, 20]) - 1j * order
            ours = model.log_transform(z[None], np.array([4.0]))[0]
            np.testing.assert_allclose(ours, riccati_transform(model, z, 4.0), 1e-8, 1e-9)


def test_svjj_moments_end_where_the_variance_jump_has_none():
    model = read_index_model(SVJJ | {"sigma": 0, "kappa": 0, "jump_rho": 0})
    # The coefficient of v0 is then order (order - 1) T / 2, and the jump's mean is 0.1.
    assert model.has_moment(5.0, 0.99)
    assert not model.has_moment(5.0, 1.01)


def test_the_richer_models_reduce_to_the_simpler():
    plain = heston(*(BATES[label] for label in HESTON_LABELS), rate=0.03)
    for richer, simpler in (
        (BATES | {"jump_rate": 0}, plain),
        (BATES | {"jump_mean": 0, "jump_vol": 0}, plain),
        (SVJJ | {"jump_rate": 0}, plain),
        (SVJJ | {"vjump_mean": 0}, BATES),
        (SVJJ | {"vjump_mean": 1e-13}, BATES),
    ):
        np.testing.assert_allclose(puts(richer), puts(simpler), rtol=0, atol=1e-9)


def test_the_envelope_bounds_a_transform_that_revives():
    model = read_index_model(BATES | {"jump_rate": 30, "jump_vol": 0.001, "v0": 1e-3, "vbar": 1e-3})
    z, maturity = np.linspace(0, 200, 2001)[None] - 0.5j, np.array([1.0])
    logs, envelope = model.log_transform(z, maturity).real, model.log_envelope(z, maturity)
    assert np.diff(logs).max() > 0.1
    assert (envelope >= logs).all()
    assert (np.diff(envelope) <= 0).all()


def test_an_index_without_a_mean_is_refused():
    with pytest.raises(InputError, match=r"jump_rho 12 times vjump_mean 0\.1 must be below 1"):
        puts(SVJJ | {"jump_rho": 12})


def test_a_missing_jump_parameter_is_named():
    with pytest.raises(InputError, match="needs a value for jump_vol"):
        puts(without(BATES, "jump_vol"))
