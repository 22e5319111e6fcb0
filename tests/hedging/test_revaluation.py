"""Values at a horizon, against prices found afresh in single scenarios, and against today's."""

import numpy as np
import pandas as pd
import pytest

from tests.cases import MAKEHAM, heston, hhw
from xlvapricing import udfs
from xlvapricing.guarantees.valuation import Basis
from xlvapricing.horizon.exposure import liability_at_horizon
from xlvapricing.horizon.future_market import FutureMarket
from xlvapricing.horizon.instruments import Instrument, revalue
from xlvapricing.horizon.market import Market
from xlvapricing.inputs.arguments.models import read_model
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.inputs.lives.mortality import read_mortality
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.base import Lives
from xlvapricing.notes import collect_notes
from xlvapricing.numerics.random import Stream
from xlvapricing.pricing.settings import PricingSettings
from xlvapricing.scenarios.simulated import SimulationSettings
from xlvapricing.workbooks.templates.hedging_sample import REGIMES, SVJJ_PRICING, SVJJ_REAL_WORLD

BS = {"model": "bs", "vol": 0.2, "rate": 0.04}
HESTON = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=0.04, dividend=0.02)
NEUTRAL_REGIMES = {label: value for label, value in REGIMES.items() if "drift" not in label}
WILD_FELLER = {"mortality": "feller", "mu0": 0.02, "a": 0.08, "sigma": 0.05}
TERMS = {"fee": 0.02, "rider_fee": 0.01, "rollup": 0.03, "lapse": 0.04}


def paths_of(model, times, count=400, real_world=None, mortality=None):
    mortality = mortality and read_mortality(mortality)
    market = Market((100.0,), Economy(read_model(model)), mortality, SimulationSettings(count))
    scenario_model = read_model(real_world) if real_world else market.economy.model
    return FutureMarket(market, scenario_model, np.array(times), (0,), mortality and Lives.one(50))


def exposure(policies, model, mortality, terms, horizon, count, real_world=None):
    book = book_from(Table(policies, "policies"), read_terms(terms))
    basis = Basis(Economy(read_model(model)), read_mortality(mortality), PricingSettings())
    real_world = real_world and read_model(real_world)
    return liability_at_horizon(book, basis, horizon, SimulationSettings(count), real_world)


def extremes(*columns):
    return {0, 1, *(int(pick(column)) for column in columns for pick in (np.argmin, np.argmax))}


def assert_mean(samples, expected, slack=0.0):
    pairs = samples.reshape(-1, 2).mean(axis=1)
    assert pairs.mean() == pytest.approx(expected, abs=3.5 * pairs.std() / pairs.size**0.5 + slack)


def policy(product="gmmb", **changes):
    row = {"product": product, "fund": 100.0, "guarantee": 100.0, "term": 10.0, "age": 50.0}
    return pd.DataFrame([row | changes])


@pytest.mark.parametrize(
    ("model", "real_world", "in_state"),
    [
        (BS | {"dividend": 0.03}, None, lambda *_: {}),
        (HESTON, None, lambda state, _: {"v0": state}),
        (SVJJ_PRICING, SVJJ_REAL_WORLD, lambda state, _: {"v0": state}),
        (REGIMES, None, lambda state, _: {"start": state}),
        (hhw(), None, lambda state, rate: {"v0": state, "r0": rate}),
    ],
    ids=["bs", "heston", "svjj", "regime", "hhw"],
)
def test_instruments_are_worth_their_price_in_the_scenarios_own_state(model, real_world, in_state):
    paths = paths_of(model, [0.0, 0.5], real_world=real_world)
    options = [("put", 80.0, 0.75), ("call", 110.0, 0.75), ("put", 130.0, 8.0)]
    held = [Instrument(kind, strike, maturity=maturity) for kind, strike, maturity in options]
    values = revalue([*held, Instrument("bond", maturity=8.0)], paths, 0.5)
    spots, states = paths.level(0, 0.5), paths.block.state[-1]
    rates = paths.block.short_rate[-1]
    for n in extremes(spots, states):
        then = model | in_state(states[n], rates[n])
        prices = [udfs.OPTION_PRICE(kind, spots[n], k, t - 0.5, then) for kind, k, t in options]
        # A variance is interpolated between a few states, to 1e-5 of the spot for a short option.
        assert values[n, :2] == pytest.approx(prices[:2], abs=1e-3 if "v0" in model else 1e-5)
        assert values[n, 2] == pytest.approx(prices[2], abs=1e-5)
        assert values[n, 3] == pytest.approx(udfs.DISCOUNT_FACTOR(7.5, then), rel=1e-10)


@pytest.mark.parametrize(
    "model", [hhw(dividend=0.02, rho_sr=0), NEUTRAL_REGIMES], ids=["hhw", "regime"]
)
def test_every_kind_of_instrument_is_a_martingale_even_past_its_maturity(model):
    paths = paths_of(model, [0.0, 0.5, 1.0, 1.5, 2.0], 8000, mortality=WILD_FELLER)
    kinds = ("call", "put", "bond", "swap", "survivor_bond", "q_forward")
    held = [
        Instrument(k, moneyness=1.0, maturity=t, age=50) for k in kinds for t in (1.5, 2.5, 8.0)
    ]
    held = [each.struck(paths.market) for each in (*held, Instrument("index"), Instrument("cash"))]
    values = revalue(held, paths, 2.0) / paths.cash(2.0)[:, None]
    for each, column in zip(held, values.T, strict=True):
        assert_mean(column, each.value(paths.market), slack=1e-12)
        if each.kind in ("swap", "q_forward"):
            assert each.value(paths.market) == pytest.approx(0, abs=1e-15)


def test_a_q_forward_is_struck_at_the_mean_death_rate_and_not_at_the_curves():
    market = paths_of(BS, [0.0, 1.0], mortality=WILD_FELLER).market
    strike = Instrument("q_forward", maturity=10.0, age=50).struck(market).strike
    lived = market.mortality.simulate(Lives.one(50), np.array([9.0, 10.0]), Stream(5, 0, 20_000))
    assert_mean(1 - lived.survivors[1] / lived.survivors[0], strike)
    assert strike == pytest.approx(udfs.Q_FORWARD_RATE(50, 10, WILD_FELLER), rel=1e-12)
    paths = paths_of(BS, [0.0, 2.0], mortality=WILD_FELLER)
    values = revalue([Instrument("q_forward", 0.03, maturity=10.0, age=50)], paths, 2.0)[:, 0]
    force = market.mortality.simulate(Lives.one(50), np.arange(9) / 4, Stream(1, 0, 400)).force[-1]
    for n in extremes(force):
        later = udfs.Q_FORWARD_PRICE(52, 8, 0.03, WILD_FELLER | {"mu0": force[n]}, 0.04)
        assert values[n] == pytest.approx(later, rel=1e-9)


def made_up_book(size):
    rng = np.random.default_rng(size)
    return pd.DataFrame(
        {
            "product": rng.choice(["gmmb", "gmdb", "gmmb+gmdb+gmsb"], size),
            "fund": rng.uniform(60, 150, size),
            "guarantee": 100.0,
            "term": rng.uniform(1.2, 25, size),
            "age": rng.uniform(45, 75, size),
            "count": rng.integers(1, 9, size),
        }
    )


@pytest.mark.parametrize("size", [1, 5, 300])
def test_a_book_is_worth_what_its_aged_policies_are(size):
    book = made_up_book(size)
    result = exposure(book, HESTON, MAKEHAM, TERMS, 1.0, 200)
    variances = paths_of(HESTON, [0.0, 1.0], 200).block.state[-1]
    for n in extremes(result.index, variances):
        aged = book.assign(
            fund=book["fund"] * result.index[n] * np.exp(-0.02),
            guarantee=103.0,
            term=book["term"] - 1,
            age=book["age"] + 1,
            count=book["count"] * 0.96 * udfs.SURVIVAL(book["age"].to_numpy(), 1, MAKEHAM),
        )
        then = HESTON | {"v0": variances[n]}
        expected = udfs.VALUE_BOOK(aged, then, MAKEHAM, TERMS, None, {"greeks": False})["net"].sum()
        assert result.reserve[n] == pytest.approx(expected, abs=2e-5 * book["fund"] @ book["count"])


@pytest.mark.parametrize(
    ("book", "terms"),
    [
        (made_up_book(300), TERMS),
        (made_up_book(4), TERMS | {"fee_timing": "annual", "claim_timing": "year_end"}),
        (policy("pension", term=2.0), {"withdrawal": 0.06, "fee": 0.01}),
        (policy(fund=0.0, term=1.3), TERMS),
    ],
    ids=["large", "yearly", "pension", "no fund"],
)
def test_a_books_payments_and_reserve_discount_to_todays_value(book, terms):
    model = BS | {"vol": 0.03}
    result = exposure(book, model, MAKEHAM, terms, 3.5, 2000)
    assert_mean(
        result.liability * result.deflator,
        udfs.VALUE_BOOK(book, model, MAKEHAM, terms)["net"].sum(),
        1e-3 * len(book),
    )


@pytest.mark.parametrize("product", ["gmmb", "gmdb"])
def test_stochastic_mortality_is_revalued_in_its_own_state(product):
    result = exposure(policy(product), BS, WILD_FELLER, TERMS, 2.0, 400)
    times = [0.0, *np.arange(1, 25) / 12]
    lived = read_mortality(WILD_FELLER).simulate(Lives.one(50), np.array(times), Stream(1, 0, 400))
    for n in extremes(lived.force[-1], result.index):
        fund, alive = 100 * result.index[n] * np.exp(-0.04), lived.survivors[-1, n] * 0.96**2
        then = WILD_FELLER | {"mu0": lived.force[-1, n]}
        expected = alive * udfs.GUARANTEE_PRICE(product, fund, 106.09, 8, 52, None, BS, then, TERMS)
        assert result.reserve[n] == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("model", [BS, HESTON], ids=["bs", "heston"])
def test_the_proxys_stated_error_is_about_its_true_one(model):
    """A premium of next to nothing sends the policy to the projection, and changes no value."""
    real_world = model | {"drift": 0.09}
    exact, proxy = (
        exposure(policy(term=4.0), model, MAKEHAM, TERMS | more, 1.0, 8000, real_world)
        for more in ({}, {"premium": 1e-9})
    )
    assert (exact.proxy_error, proxy.real_world) == (0.0, True)
    assert proxy.paid.mean() == pytest.approx(exact.paid.mean(), rel=2e-3)
    assert np.corrcoef(proxy.paid, exact.paid)[0, 1] > 0.99
    true_error = np.sqrt(np.mean((proxy.reserve - exact.reserve) ** 2))
    assert 0.5 * true_error < proxy.proxy_error < 2 * true_error
    assert true_error < 0.1 * exact.reserve.std()


def test_a_mixed_book_adds_its_proxy_to_its_formula_rows():
    book = pd.concat([policy("gmdb"), policy("gmwb"), policy(ratchet=1.0)], ignore_index=True)
    terms = TERMS | {"withdrawal": 0.1}
    result, today = (
        exposure(book, BS, MAKEHAM, terms, 1.5, 4000),
        udfs.VALUE_BOOK(book, BS, MAKEHAM, terms),
    )
    errors = 3.5 * (result.proxy_error + today["stderr"].sum())
    assert_mean(result.liability * result.deflator, today["net"].sum(), errors)
    few = exposure(book, BS, MAKEHAM, terms, 1.5, 20)  # the regression makes its own paths
    np.testing.assert_allclose(
        few.liability, result.liability[:20], atol=errors + 3.5 * few.proxy_error
    )


def test_real_world_scenarios_that_freeze_the_rates_are_noted():
    with collect_notes() as notes:
        paths_of(hhw(), [0.0, 1.0], real_world=HESTON | {"drift": 0.08})
    assert "Interest rates do not move" in notes[0]
    with collect_notes() as notes:
        paths_of(hhw(), [0.0, 1.0], real_world=hhw(drift=0.08))
        paths_of(HESTON, [0.0, 1.0], real_world=BS | {"drift": 0.08})
    assert not notes


@pytest.mark.parametrize("model", [SVJJ_PRICING, heston(0.04, 1, 0.06, 1, -0.8, rate=0.03)])
def test_short_options_keep_their_accuracy_over_a_wide_range_of_variances(model):
    paths = paths_of(model, [0.0, 0.25], 20_000, SVJJ_REAL_WORLD if "jump_rate" in model else None)
    spots, variances = paths.level(0, 0.25), paths.block.state[-1]
    strikes, terms = np.tile([100.0, 110.0, 115.0], 2), np.repeat([0.02, 0.5], 3)
    calls = [Instrument("call", k, maturity=t + 0.25) for k, t in zip(strikes, terms, strict=True)]
    values = revalue(calls, paths, 0.25)
    for n in {*range(60), *extremes(spots, variances)}:
        prices = udfs.OPTION_PRICE("call", spots[n], strikes, terms, model | {"v0": variances[n]})
        assert values[n] == pytest.approx(prices, abs=1e-3)
