import numpy as np
import pytest
import QuantLib as ql  # noqa: N813
from scipy import integrate, stats

from benchmarks.two_assets import hurd_zhou
from tests.published.two_assets import BS2, HESTON2
from xlvapricing import InputError, NumericalError, udfs
from xlvapricing.inputs.arguments.two_assets import read_two_asset_model
from xlvapricing.models.economy import Economy
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.random import Stream
from xlvapricing.pricing.two_asset.revaluation import States
from xlvapricing.scenarios.simulated import lay_steps

PRICE = udfs.TWO_ASSET_PRICE
KINDS = ["spread", "spread", "spread_put", "spread_put", "worst_of", "worst_of_put", "best_of"]
KINDS += ["best_of_put", "worst_of", "call_2"]
STRIKES = np.array([5.0, -10.0, 0.0, 20.0, 90.0, 110.0, 120.0, 130.0, -5.0, 100.0])
HHW2 = {**HESTON2, "model": "hhw2", "sigma": 0.25, "lambda": 0.1, "eta": 0.03, "rate": 0.06}
HHW2 |= {"rho_1r": -0.75, "rho_2r": -0.6}
RISING = {**HHW2, "rho_1r": 0.75, "rho_2r": 0.6}


def payoffs(first, second):
    low, high, spread = np.minimum(first, second), np.maximum(first, second), first - second
    levels = {"spread": spread, "worst_of": low, "best_of": high, "call_2": second}
    return np.array(
        [
            np.maximum(
                (-1 if "put" in kind else 1) * (levels[kind.removesuffix("_put")] - strike), 0
            )
            for kind, strike in zip(KINDS, STRIKES, strict=True)
        ]
    )


def random_model(seed, name):
    """The correlations are those of random directions, so they always hold together."""
    random = np.random.default_rng(seed)
    axes = random.normal(size=(2, 4)) * [0.6, 0.6 * (name == "hhw2"), 1, 1]
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    ranges = {"scale_1": (0.5, 1.5), "scale_2": (0.5, 1.5), "v0": (0.02, 0.09)}
    ranges |= {"vbar": (0.03, 0.09), "kappa": (0.5, 4), "sigma": (0.1, 0.8)}
    model = {"model": name, **{label: random.uniform(*ends) for label, ends in ranges.items()}}
    model |= {"rho_12": axes[0] @ axes[1], "rho_1v": axes[0, 0], "rho_2v": axes[1, 0]}
    model |= {"rate": 0.03, "dividend_1": 0.01, "dividend_2": 0.02}
    if name == "hhw2":
        model |= {"lambda": 0.1, "eta": 0.015, "rho_1r": axes[0, 1], "rho_2r": axes[1, 1]}
    return model, [0.02, 1.0, 10.0, 30.0][seed % 4]


def first_alone(model):
    scale, names = (
        model["scale_1"],
        {"rho_1v": "rho_sv", "rho_1r": "rho_sr", "dividend_1": "dividend"},
    )
    own = {names.get(k, k): v for k, v in model.items() if k in names or "_" not in k}
    levels = {label: model[label] * scale**2 for label in ("v0", "vbar")}
    return own | levels | {"model": model["model"][:-1], "sigma": model["sigma"] * scale}


@pytest.mark.parametrize("seed", range(8))
def test_lognormal_assets_match_quantlib(seed):
    *vols, rho = np.random.default_rng(seed).uniform([0.05, 0.05, -0.95], [0.6, 0.6, 0.95])
    today, days, years = ql.Date(15, 1, 2020), ql.Actual365Fixed(), [1, 10][seed % 2]
    ql.Settings.instance().evaluationDate = today
    yields = [ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (0.05, 0.1)]
    processes = [
        ql.BlackScholesMertonProcess(
            ql.makeQuoteHandle(spot),
            *yields,
            ql.BlackVolTermStructureHandle(
                ql.BlackConstantVol(today, ql.NullCalendar(), vol, days)
            ),
        )
        for spot, vol in zip((100.0, 96.0), vols, strict=True)
    ]
    stulz = ql.StulzEngine(*processes, rho)
    spread = ql.ChoiBasketEngine(processes, ql.Matrix([[1, rho], [rho, 1]]), 60)
    cases = {"worst_of": (ql.MinBasketPayoff, stulz), "best_of": (ql.MaxBasketPayoff, stulz)}
    cases["spread"] = ql.SpreadBasketPayoff, spread
    expected = []
    for kind, strike in zip(KINDS[:8], STRIKES, strict=False):
        basket, engine = cases[kind.removesuffix("_put")]
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if "put" in kind else ql.Option.Call, strike)
        option = ql.BasketOption(basket(payoff), ql.EuropeanExercise(today + 365 * years))
        option.setPricingEngine(engine)
        expected.append(option.NPV())
    model = {**BS2, "vol_1": vols[0], "vol_2": vols[1], "rho_12": rho}
    for method in ("exact", "fft2"):
        ours = PRICE(KINDS[:8], 100, 96, STRIKES[:8], years, model, None, method)
        np.testing.assert_allclose(ours, expected, rtol=0, atol=2e-7)


@pytest.mark.parametrize(
    ("first", "second", "rho"),
    [
        (0.1, 0.3, 1),
        (0.3, 0.1, 1),
        (0.2, 0.2, 1),
        (0.2, 0.3, -1),
        (0, 0.2, 1),
        (0.2, 0, 1),
        (0, 0, 1),
    ],
)
def test_assets_with_one_source_of_noise_match_a_plain_sum(first, second, rho):
    z = np.linspace(-9, 9, 200_001)
    ends = [s * np.exp(0.1 + v * 2**0.5 * z - v * v) for s, v in ((100, first), (96, rho * second))]
    expected = np.exp(-0.2) * integrate.trapezoid(payoffs(*ends) * stats.norm.pdf(z), z)
    model = {**BS2, "vol_1": first, "vol_2": second, "rho_12": rho}
    np.testing.assert_allclose(PRICE(KINDS, 100, 96, STRIKES, 2, model), expected, atol=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_stochastic_volatility_matches_the_papers_fft_on_a_fine_grid(seed):
    model = {**random_model(seed, "heston2")[0], "sigma": 0.3}
    for kind, strikes in (("spread", np.array([4.0, 30.0])), ("worst_of", np.array([95.0]))):
        expected = hurd_zhou(kind, (100, 96), strikes, 1, model, 768, 90)
        np.testing.assert_allclose(PRICE(kind, 100, 96, strikes, 1, model), expected, atol=2e-7)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("name", "allowed"), [("heston2", 2e-7), ("hhw2", 1e-4)])
def test_other_routes_give_the_same_prices(name, allowed, seed):
    """With the assets exchanged, the transform is inverted on a quite different lattice."""
    model, maturity = random_model(seed, name)
    kinds, strikes = ["worst_of", "spread", "spread"], [95, 0, 105]
    worst, exchange, alone = PRICE(kinds, 100, [96, 96, 1e-9], strikes, maturity, model)
    swapped = read_two_asset_model(model).swapped().block()
    mirrored = PRICE(["worst_of", "spread_put"], 96, 100, [95, 0], maturity, swapped)
    np.testing.assert_allclose([worst, exchange], mirrored, rtol=0, atol=allowed)
    call = udfs.OPTION_PRICE("call", 100, 105, maturity, first_alone(model))
    assert alone == pytest.approx(call, abs=allowed)


@pytest.mark.parametrize(
    ("model", "method"), [(HHW2, "exact"), (RISING, "exact"), (RISING, "h1hw")]
)
def test_a_steady_variance_with_random_rates_is_lognormal(model, method):
    def covariance(a, b, rho):
        def at(time):
            bond, vols = 0.3 * -np.expm1(-0.1 * time), [0.2 * model[f"scale_{n}"] for n in (a, b)]
            cross = vols[0] * model[f"rho_{a}r"] + vols[1] * model[f"rho_{b}r"]
            return rho * vols[0] * vols[1] + cross * bond + bond**2

        return integrate.quad(at, 0, 8)[0] / 8

    first, second = covariance(1, 1, 1) ** 0.5, covariance(2, 2, 1) ** 0.5
    alike = {
        **BS2,
        "vol_1": first,
        "vol_2": second,
        "rho_12": covariance(1, 2, 0.5) / first / second,
    }
    ours = PRICE(KINDS, 100, 96, STRIKES, 8, {**model, "sigma": 0}, 0.04, method)
    np.testing.assert_allclose(ours, PRICE(KINDS, 100, 96, STRIKES, 8, alike, 0.04), atol=5e-5)


@pytest.mark.parametrize("model", [BS2, HHW2, RISING], ids=["bs2", "negative", "positive"])
def test_scenarios_return_the_prices(model):
    steps = lay_steps(np.array([1.0, 3.0]), 24)
    first, second, _, _, accrual = read_two_asset_model(model).simulate(steps, Stream(5, 0, 40_000))
    deflator = np.exp(-3 * model["rate"] - accrual[1])
    ends = [s * np.exp(x[1] - 0.15) / deflator for s, x in ((100, first), (96, second))]
    pairs = (deflator * payoffs(*ends)).reshape(len(KINDS), -1, 2).mean(axis=2)
    gaps = pairs.mean(axis=1) - PRICE(KINDS, 100, 96, STRIKES, 3, model)
    assert (np.abs(gaps) < 3.5 * stats.sem(pairs, axis=1)).all()


@pytest.mark.parametrize(("method", "scenarios"), [("mc", 20_000), ("conditional_mc", 2000)])
def test_simulated_prices_lie_within_their_standard_errors(method, scenarios):
    settings = {"method": method, "scenarios": scenarios, "greeks": False, "steps_per_year": 24}
    table = udfs.TWO_ASSET_DETAIL(KINDS, 100, 96, STRIKES, 3, HHW2, None, settings)
    assert (abs(table.price - PRICE(KINDS, 100, 96, STRIKES, 3, HHW2)) < 3.5 * table.stderr).all()
    assert table.stderr.max() < 0.1  # or the comparison would say little


def test_the_standard_error_is_the_scatter_over_seeds():
    settings = ({"method": "mc", "scenarios": 1000, "greeks": False, "seed": n} for n in range(200))
    runs = [udfs.TWO_ASSET_DETAIL("spread", 100, 96, 9, 1, BS2, None, each) for each in settings]
    scatter = np.std([run["price"] for run in runs])
    assert np.mean([run["stderr"] for run in runs]) == pytest.approx(scatter, rel=0.15)


def test_real_world_scenarios_earn_their_drifts():
    model, steps = {**HHW2, "drift_1": 0.09, "drift_2": 0.02}, lay_steps(np.array([2.0]), 12)
    first, second, *_ = read_two_asset_model(model).simulate_real_world(steps, Stream(1, 0, 20_000))
    growth = np.log(np.exp([first, second]).mean(axis=2)).ravel()
    np.testing.assert_allclose(growth, [0.18, 0.04], atol=4e-3)
    with pytest.raises(InputError, match="drift_1 and drift_2"):
        read_two_asset_model(HHW2).simulate_real_world(steps, Stream(1, 0, 2))


def test_greeks_of_an_exchange_option_are_margrabes():
    vol = (0.01 + 0.04 - 0.02) ** 0.5
    up, carry = np.log(100 / 96) / vol + vol / 2, np.exp(-0.05)
    density = carry * stats.norm.pdf(up)
    expected = {
        "delta_1": carry * stats.norm.cdf(up),
        "delta_2": -carry * stats.norm.cdf(up - vol),
        "gamma_1": density / (100 * vol),
        "gamma_2": density * 100 / (96**2 * vol),
        "gamma_12": -density / (96 * vol),
        "vega": 100 * density * 0.15 / vol,
        "d_rho_12": -100 * density * 0.02 / vol,
        "rho": 0,
        "stderr": 0,
    }
    for method in ("exact", "fft2"):
        ours = udfs.TWO_ASSET_DETAIL("spread", 100, 96, 0, 1, BS2, None, method)
        assert {k: ours[k] for k in expected} == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(("kind", "strike"), [("best_of_put", 110), ("spread", -8)])
def test_greeks_with_random_rates_are_differences_of_prices(kind, strike):
    model = {**HHW2, "rho_1r": 0.0, "rho_2r": 0.3}
    greeks = udfs.TWO_ASSET_DETAIL(kind, 100, 96, strike, 2, model)
    for label, step in (("sigma", 0.005), ("rho_1r", 0.02), ("rho_2v", 0.01), ("rate", 5e-4)):
        moved = ({**model, label: model[label] + each} for each in (step, -step))
        up, down = (PRICE(kind, 100, 96, strike, 2, each) for each in moved)
        assert greeks[f"d_{label}"] == pytest.approx((up - down) / (2 * step), rel=2e-3)
    assert greeks["rho"] == pytest.approx(greeks["d_rate"], rel=1e-5)


def test_expiry_gives_the_payoff_and_arguments_broadcast():
    grid = PRICE(np.array(KINDS)[:, None], 100, 96, STRIKES[:, None], [[0, 1e-9, 1]], HESTON2)
    np.testing.assert_allclose(grid[:, 0], payoffs(100, 96), atol=1e-12)
    np.testing.assert_allclose(grid[:, 1], payoffs(100, 96), atol=1e-6)
    np.testing.assert_allclose(grid[:, 2], PRICE(KINDS, 100, 96, STRIKES, 1, HESTON2))
    assert PRICE("Spread call", 100, 96, 5, 1, HESTON2) == pytest.approx(grid[0, 2], abs=1e-7)


def test_where_no_grid_serves_the_default_simulates_and_says_so():
    twins = {**HESTON2, "scale_2": 1, "rho_12": 1, "rho_2v": -0.5, "sigma": 0.4}
    with collect_notes() as notes:
        detail = udfs.TWO_ASSET_DETAIL("spread", 100, 60, 40, 1, twins, None, {"greeks": False})
    assert "conditional_mc" in notes[0]
    call = udfs.OPTION_PRICE("call", 40, 40, 1, first_alone(twins))
    assert abs(detail["price"] - call) < 3.5 * detail["stderr"] < 0.03
    with pytest.raises(NumericalError, match="conditional_mc"):
        PRICE("spread", 100, 60, 40, 1, twins, None, "fft2")


def test_a_simulation_that_cannot_be_trusted_is_not_passed_off_as_the_default():
    wild = {**HESTON2, "kappa": 0.1, "sigma": 1, "rho_1v": 0.7, "rho_2v": 0.7, "rho_12": 0.8}
    with pytest.raises(NumericalError, match="too heavy"):
        PRICE("spread", 100, 96, 5, 10, wild)
    with collect_notes() as notes:
        PRICE("spread", 100, 96, 5, 10, wild, None, {"method": "mc", "scenarios": 200})
    assert "tails" in notes[0]


def test_a_variance_that_touches_zero_gets_the_steps_that_it_needs():
    model = {**HHW2, "kappa": 15.6, "sigma": 3.3}
    settings = {"method": "conditional_mc", "scenarios": 1000, "greeks": False}
    detail = udfs.TWO_ASSET_DETAIL("best_of_put", 100, 96, 120, 2, model, None, settings)
    assert (
        abs(detail["price"] - PRICE("best_of_put", 100, 96, 120, 2, model)) < 3 * detail["stderr"]
    )


def test_the_approximation_is_refused_where_it_diverges():
    ours = PRICE("spread", 100, 1e-9, 100, 5, {**RISING, "sigma": 0.05}, None, "h1hw")
    alone = first_alone({**RISING, "sigma": 0.05})
    assert ours == pytest.approx(udfs.HHW_CALL(100, 100, 5, alone, None, "h1hw"), abs=2e-5)
    with pytest.raises(NumericalError, match="diverges"):
        PRICE("spread", 100, 96, 5, 5, {**HHW2, "sigma": 0.8}, None, "h1hw")


@pytest.mark.parametrize("block", [BS2, HHW2], ids=["bs2", "hhw2"])
def test_later_values_discount_to_todays_price(block):
    model = read_two_asset_model(block)
    first, second, state, rate, accrual = model.simulate(
        lay_steps(np.array([0.5]), 48), Stream(2, 0, 2000)
    )
    deflator = np.exp(-0.5 * block["rate"] - accrual[0])
    spots = [s * np.exp(x[0] - 0.025) / deflator for s, x in ((100, first), (96, second))]
    states = States(Economy(model), 0.5, *spots, state[0], rate[0])
    for kind, strike in (("spread", 3), ("put_2", 100)):
        values = states.value(kind, strike, 2.0)
        pairs = (deflator * values).reshape(-1, 2).mean(axis=1)
        assert abs(pairs.mean() - PRICE(kind, 100, 96, strike, 2, block)) < 3.5 * stats.sem(pairs)
        then, zero = model.in_state(state[0, 7]).block(), -np.log(states.bond(2.0)[7]) / 1.5
        direct = PRICE(kind, spots[0][7], spots[1][7], strike, 1.5, then, zero)
        assert values[7] == pytest.approx(direct, abs=3e-4)


@pytest.mark.parametrize(
    ("kind", "model", "settings", "message"),
    [
        ("worst", BS2, None, "Did you mean 'worst_of'"),
        ("spread", {"model": "bs", "vol": 0.2}, None, "bs2, heston2, hhw2"),
        ("spread", BS2, "h1hw", "no method 'h1hw'"),
        ("spread", {**HESTON2, "rho_12": 0.9}, None, "rho_12 must lie between"),
        ("spread", {**HHW2, "rho_12": 0.9}, None, "between -0.0041 and 0.6541"),
        ("spread", {**HHW2, "rho_1r": 0.9}, None, "squares must add up"),
    ],
)
def test_bad_inputs_are_explained(kind, model, settings, message):
    with pytest.raises(InputError, match=message):
        PRICE(kind, 100, 96, 2, 1, model, 0.03, settings)
