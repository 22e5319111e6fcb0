import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, hhw
from xlvapricing import udfs
from xlvapricing.horizon.regression import Shapes
from xlvapricing.notes import collect_notes
from xlvapricing.reserving.losses import measure_risk
from xlvapricing.scenarios.risk_measures import tail_expectation

POLICY = pd.DataFrame(
    {"id": [1], "product": "gmmb", "fund": 100.0, "guarantee": 100.0, "term": 10.0, "age": 50.0}
)
PRICING = {"model": "bs", "vol": 0.2, "rate": 0.03}


def put(spot, years):
    upper = (np.log(spot / 100) + 0.05 * years) / (0.2 * np.sqrt(years))
    lower = upper - 0.2 * np.sqrt(years)
    return 100 * np.exp(-0.03 * years) * norm.cdf(-lower) - spot * norm.cdf(-upper)


@pytest.mark.parametrize(
    ("model", "real_world", "vol", "horizon"),
    [
        (PRICING | {"drift": 0.08}, None, 0.2, 1.0),
        (PRICING, {"model": "bs", "vol": 0.15, "drift": 0.08}, 0.15, 3.0),
    ],
)
def test_value_at_risk_is_the_put_at_the_indexs_quantile(model, real_world, vol, horizon):
    settings = {"scenarios": 40_000, "horizon": horizon}
    losses = udfs.BOOK_LOSSES(POLICY, model, 0, None, None, None, settings, real_world)
    table = udfs.RISK_MEASURES(losses, None, True)
    shock = vol * np.sqrt(horizon) * norm.ppf(1 - table["level"])
    spot = 100 * np.exp((0.08 - 0.5 * vol**2) * horizon + shock)
    exact = np.exp(-0.03 * horizon) * put(spot, 10 - horizon) - put(100, 10)
    assert (np.abs(table["var"] - exact) < 3 * table["var_stderr"]).all()
    assert (table["var_stderr"] < 0.25).all()


@pytest.mark.parametrize("terms", [{}, {"ratchet": 1}])
def test_under_the_pricing_model_the_mean_loss_is_zero_and_a_note_says_why(terms):
    book = pd.concat([POLICY, POLICY.assign(id=2, product="gmmb+gmdb", term=0.5, age=80.0)])
    terms = terms | {"fee": 0.02, "rider_fee": 0.01, "lapse": 0.05}
    with collect_notes() as notes:
        losses = udfs.BOOK_LOSSES(book, hhw(), MAKEHAM, terms)
    pairs = losses.reshape(-1, 2).mean(axis=1)
    assert abs(pairs.mean()) < 3.5 * pairs.std() / np.sqrt(pairs.size)
    assert any("drift" in text for text in notes)


def _risk(monkeypatch, book, terms, model=PRICING, **settings):
    risks = []
    monkeypatch.setattr(
        "xlvapricing.udfs.reserving.measure_risk",
        lambda *given: risks.append(measure_risk(*given)) or risks[-1],
    )
    few = {"scenarios": 4000, "seed": settings.get("seed", 1)}
    udfs.BOOK_LOSSES(book, model | {"drift": 0.08}, MAKEHAM, terms, None, settings or None, few)
    return risks[0]


def test_a_large_books_losses_by_regression_are_the_formulas_within_their_errors(monkeypatch):
    """Few of its policies are on any one path. A dynamic lapse of next to nothing takes the formula away."""
    rng, terms = np.random.default_rng(0), {"fee": 0.02, "rider_fee": 0.005, "lapse": 0.03}
    guarantee = rng.lognormal(5, 1, 700)
    book = pd.DataFrame(
        {"product": "gmmb+gmdb", "guarantee": guarantee, "age": rng.uniform(50, 80, 700)}
    )
    book = book.assign(fund=guarantee * rng.uniform(0.7, 1.4, 700), term=rng.uniform(0.5, 6, 700))
    model, gaps, checks = {"model": "bs", "vol": 0.2, "rate": 0.03}, [], []
    for seed in range(12):
        exact, risk = (
            _risk(
                monkeypatch, book, terms | {"dynamic_lapse": each}, model, accuracy=0.004, seed=seed
            )
            for each in (0, 1e-9)
        )
        error = math.hypot(risk.regression_error(tail_expectation, 0.995), risk.todays_error)
        far = [tail_expectation(each.losses, 0.995) for each in (risk, exact)]
        assert error < 0.05 * far[1]
        gaps.append((far[0] - far[1]) / error)
        check = risk.check.columns()
        checks.append(check["gap"] / np.hypot(check["proxy_stderr"], check["nested_stderr"]))
    assert exact.check is None
    assert 0.4 < np.sqrt(np.mean(np.square(gaps))) < 1.4
    assert 0.6 < np.sqrt(np.mean(np.square(checks))) < 1.4


def test_the_nested_check_finds_a_regression_that_misses_the_tail(monkeypatch):
    def only_a_line(shapes, state):
        return [np.column_stack([state.size, state.cover])]

    monkeypatch.setattr(Shapes, "sets", only_a_line)
    with collect_notes() as notes:
        risk = _risk(monkeypatch, POLICY.assign(fund=150.0), {"premium": 1e-9}, accuracy=0.02)
    exact = _risk(monkeypatch, POLICY.assign(fund=150.0), None)
    miss = abs(tail_expectation(risk.losses, 0.995) - tail_expectation(exact.losses, 0.995))
    assert any("regression for path-dependent" in each for each in notes)
    assert (
        0.5 * miss < risk.check.unexplained(0.995) < risk.table([0.995])["cte_stderr"][0] < 2 * miss
    )


def test_a_books_cash_flows_are_its_policies_added_up():
    book = pd.concat([POLICY, POLICY.assign(id=2, fund=50.0)]).assign(count=[2.0, 3.0])
    terms = {"fee": 0.02, "rider_fee": 0.01}
    flows = udfs.BOOK_CASHFLOWS(book, PRICING, MAKEHAM, terms)
    each = [
        udfs.GUARANTEE_CASHFLOWS("gmmb", fund, 100, 10, 50, None, PRICING, MAKEHAM, terms)
        for fund in (100, 50)
    ]
    for label in ("in_force", "claims", "pv_fees"):
        assert list(flows[label]) == pytest.approx(list(2 * each[0][label] + 3 * each[1][label]))


def test_a_policy_that_has_ended_does_not_blur_the_others_at_the_horizon():
    model, few = {"model": "bs", "vol": 0.2, "rate": 0.03, "drift": 0.08}, {"scenarios": 4000}
    book = pd.DataFrame({"fund": [100, 500], "guarantee": [100, 0], "term": [3, 0.5]})
    book = book.assign(product="gmmb", age=50)
    exact, fitted = (
        udfs.BOOK_LOSSES(
            book, model, 0, {"lapse": 0.01, "dynamic_lapse": each}, None, {"accuracy": 0.003}, few
        )
        for each in (0, 1e-9)
    )
    assert np.std(fitted - exact) < 0.03 * np.std(exact)


def test_a_large_book_with_days_to_run_has_the_tail_of_its_payoffs():
    days, rng = np.linspace(1, 22, 300), np.random.default_rng(0)
    book = pd.DataFrame(
        {"product": "gmmb", "fund": 100, "guarantee": 100, "age": 50, "term": days / 365}
    )
    losses = udfs.BOOK_LOSSES(book, {"model": "bs", "vol": 0.2, "rate": 0.0, "drift": 0.0}, 0)
    steps = np.diff(days / 365, prepend=0)
    logs = np.cumsum(
        0.2 * np.sqrt(steps) * rng.standard_normal((20_000, 300)) - 0.02 * steps, axis=1
    )
    assert losses.std() == pytest.approx(
        np.maximum(100 - 100 * np.exp(logs), 0).sum(axis=1).std(), rel=0.04
    )
