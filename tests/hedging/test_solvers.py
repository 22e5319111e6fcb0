"""Each optimiser against its optimality conditions, and against a solver that it does not use."""

import itertools

import clarabel
import numpy as np
import pytest
from scipy import optimize, sparse

from xlvapricing import InputError, udfs
from xlvapricing.hedging.optimise import quadratic, solvers
from xlvapricing.hedging.settings import SolverSettings
from xlvapricing.notes import collect_notes

SEEDS = range(5)


def market(seed, rows=600, strikes=(80, 95, 105, 120)):
    """A curved liability with noise; cash and calls; and prices that allow no arbitrage."""
    rng = np.random.default_rng(seed)
    index = 100 * np.exp(0.2 * rng.standard_normal(rows))
    values = np.column_stack([np.ones(rows), *(np.maximum(index - k, 0) for k in strikes)])
    chances = rng.uniform(0.5, 1.5, rows) / index
    target = 1e4 * (np.hypot(index - 100, 20) + rng.standard_normal(rows))
    return target, values, chances @ values / chances.sum()


def linear_programme(objective, matrix, bounds):
    """The least objective @ x with matrix @ x <= bounds, by Clarabel. Ours use HiGHS."""
    options = clarabel.DefaultSettings()
    options.verbose = False
    zero = sparse.csc_matrix((objective.size, objective.size))
    cone = [clarabel.NonnegativeConeT(bounds.size)]
    result = clarabel.DefaultSolver(
        zero, objective, sparse.csc_matrix(matrix), bounds, cone, options
    ).solve()
    assert str(result.status) == "Solved"
    return result.obj_val


def with_spreads(target, values, prices, half_spreads, **settings):
    blanks = np.full((3, prices.size), np.nan)
    dealing = solvers.Dealing(["x"] * prices.size, prices, half_spreads, *blanks)
    return solvers.solve(target, values, dealing, SolverSettings(**settings))


@pytest.mark.parametrize("seed", SEEDS)
def test_least_squares_within_limits_is_scipys(seed):
    target, values, _ = market(seed)
    units = udfs.HEDGE_SOLVE(target, values, None, {"lower": -3e3, "upper": 2e5})
    theirs = optimize.lsq_linear(values, target, (-3e3, 2e5), method="bvls", tol=1e-14).x
    assert units == pytest.approx(theirs, rel=1e-8)
    assert {-3e3, 2e5} <= set(units)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_budget_binds_with_a_gradient_that_is_parallel_to_the_prices(seed):
    target, values, prices = market(seed)
    budget = 0.8 * prices @ np.linalg.lstsq(values, target)[0]
    units = udfs.HEDGE_SOLVE(target, values, prices, {"budget": budget})
    assert prices @ units == pytest.approx(budget, rel=1e-12)
    multipliers = values.T @ (target - values @ units) / prices
    assert multipliers.min() > 0
    assert multipliers == pytest.approx(multipliers[0], rel=1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_budget_pays_the_ask_and_receives_the_bid(seed):
    target, values, prices = market(seed)
    half = 0.05 * prices * (np.arange(prices.size) > 0)
    budget = 0.9 * prices @ np.linalg.lstsq(values, target)[0]
    units = with_spreads(target, values, prices, half, budget=budget)
    paid = prices + np.sign(units) * half
    assert units.min() < 0 < units.max()
    assert paid @ units == pytest.approx(budget, rel=1e-12)
    worth = values.T @ (target - values @ units)
    worth /= worth[0]
    assert worth[units != 0] == pytest.approx(paid[units != 0], rel=1e-7)
    assert (np.abs(worth - prices) <= half + 1e-7).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_sparse_is_the_lasso_with_exact_zeros(seed):
    target, values, _ = market(seed, strikes=(80, 85, 90, 95, 100, 105, 110, 120))
    penalty = 2e7
    units = udfs.HEDGE_SOLVE(target, values, None, {"method": "sparse", "penalty": penalty})
    pull = 2 * values.T @ (target - values @ units)
    assert 0 < (units == 0).sum() < units.size
    assert pull[units != 0] == pytest.approx(penalty * np.sign(units[units != 0]), rel=1e-6)
    assert (np.abs(pull[units == 0]) <= penalty).all()
    # With the signs split, the lasso is a non-negative least-squares problem in a shifted target.
    both = np.hstack([values, -values])
    triangle = np.linalg.cholesky(both.T @ both + 1e-7 * np.eye(both.shape[1])).T
    shifted = np.linalg.solve(triangle.T, both.T @ target - penalty / 2)
    plus, minus = np.split(optimize.nnls(triangle, shifted)[0], 2)
    assert units == pytest.approx(plus - minus, rel=1e-5, abs=1e-2)


def test_exact_matches_rows_of_very_different_sizes():
    values = np.random.default_rng(0).standard_normal((5, 5)) * np.logspace(-7, 5, 5)[:, None]
    units = np.array([3.0, -1.0, 0.5, 2.0, -4.0])
    assert udfs.HEDGE_SOLVE(values @ units, values, None, "exact") == pytest.approx(units, rel=1e-9)


def test_exact_uses_spare_instruments_to_keep_within_limits():
    units = udfs.HEDGE_SOLVE([10.0], [[1.0, 4.0]], None, {"method": "exact", "upper": 2.2})
    assert units @ [1, 4] == pytest.approx(10, rel=1e-9)
    assert units.max() <= 2.2


@pytest.mark.parametrize(("seed", "spread"), [(0, 0), (1, 0), (2, 0.05), (3, 0.05)])
def test_the_superhedge_covers_every_row_at_the_least_cost(seed, spread):
    target, values, prices = market(seed, rows=3000)
    half = spread * prices
    units = with_spreads(target, values, prices, half, method="superhedge")
    assert (values @ units - target).min() == pytest.approx(0, abs=1e-4)
    matrix = np.vstack([np.hstack([-values, values]), -np.eye(2 * prices.size)])
    bounds = np.append(-target / 1e4, np.zeros(2 * prices.size))
    least = linear_programme(np.append(prices + half, half - prices), matrix, bounds)
    assert prices @ units + half @ np.abs(units) == pytest.approx(1e4 * least, rel=1e-7)


def test_the_rows_that_bind_a_superhedge_price_every_instrument():
    target, values, prices = market(4, rows=3000)
    units = udfs.HEDGE_SOLVE(target, values, prices, "superhedge")
    binding = values @ units - target < 1e-4
    assert optimize.nnls(values[binding].T, prices)[1] < 1e-9


@pytest.mark.parametrize(("seed", "level"), [(0, 0.95), (1, 0.9), (2, 0.9935), (3, 0.5)])
def test_cvar_is_the_least_mean_of_the_worst_shortfalls(seed, level):
    target, values, prices = market(seed, rows=1000)
    settings = {"method": "cvar", "level": level, "budget": 2.5e5}
    units = udfs.HEDGE_SOLVE(target, values, prices, settings)
    assert prices @ units == pytest.approx(2.5e5)
    worst, tail = np.sort(target - values @ units)[::-1], 1000 * (1 - level)
    ours = np.clip(tail - np.arange(1000), 0, 1) @ worst / tail
    excess, size = -sparse.eye(1000), prices.size
    matrix = sparse.bmat(
        [[-values, -np.ones((1000, 1)), excess], [None, None, excess], [prices[None], None, None]]
    )
    objective = np.concatenate([np.zeros(size), [1], np.full(1000, 1 / tail)])
    bounds = np.concatenate([-target / 1e4, np.zeros(1000), [25.0]])
    assert ours == pytest.approx(1e4 * linear_programme(objective, matrix, bounds), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", ["least_squares", "sparse", "superhedge", "cvar"])
def test_whole_lots_are_the_best_of_all_by_enumeration(seed, method):
    rng = np.random.default_rng(seed)
    values = rng.uniform(1, 2, (40, 1)) + 0.4 * rng.standard_normal((40, 4))
    target, prices = values @ rng.uniform(-2, 4, 4) + rng.standard_normal(40), values.mean(axis=0)
    budget = target.mean() + (5 if method == "superhedge" else -0.5)
    settings = {"method": method, "lot": 1.5, "lower": -5, "upper": 7, "budget": budget}
    units = udfs.HEDGE_SOLVE(target, values, prices, settings | {"penalty": 3, "level": 0.9})
    options = np.array(list(itertools.product(1.5 * np.arange(-3, 5), repeat=4)))
    errors = target - options @ values.T
    scores = {
        "least_squares": (errors**2).sum(axis=1),
        "sparse": (errors**2).sum(axis=1) + 3 * np.abs(options).sum(axis=1),
        "superhedge": np.where(errors.max(axis=1) <= 0, options @ prices, np.inf),
        "cvar": np.sort(errors)[:, -4:].mean(axis=1),
    }[method]
    assert (units == options[np.where(options @ prices <= budget, scores, np.inf).argmin()]).all()


@pytest.mark.parametrize(("size", "most_solved"), [(100, 300), (300, 220)])
def test_the_search_for_many_whole_lots_is_bounded_and_says_so(size, most_solved, monkeypatch):
    rng, solve, solved = np.random.default_rng(size), quadratic._in_any_amounts, []
    values = rng.standard_normal((2 * size, size))
    target = values @ rng.uniform(-5, 5, size)

    def counted(programme):
        solved.append(programme)
        assert len(solved) <= most_solved
        return solve(programme)

    monkeypatch.setattr(quadratic, "_in_any_amounts", counted)
    with collect_notes() as notes:
        units = udfs.HEDGE_SOLVE(target, values, None, {"lot": 1})
    rounded = np.round(np.linalg.lstsq(values, target)[0])
    assert (units == np.round(units)).all()
    assert np.linalg.norm(values @ units - target) < np.linalg.norm(values @ rounded - target)
    assert "stopped early" in notes[0]


def test_duplicates_share_a_position():
    column = np.linspace(1, 2, 50)
    with collect_notes() as notes:
        assert udfs.HEDGE_SOLVE(6 * column, np.c_[column, column]) == pytest.approx([3, 3])
    assert not notes


def test_near_duplicates_that_offset_each_other_are_warned_of_and_sparse_avoids_them():
    x = np.linspace(1, 2, 50)
    target, values = x + 0.1 * x**2, np.c_[x, x + 1e-4 * x**2]
    with collect_notes() as notes:
        assert udfs.HEDGE_SOLVE(target, values) == pytest.approx([-999, 1000])
    assert "offset each other: instrument 2, instrument 1" in notes[0]
    with collect_notes() as notes:
        units = udfs.HEDGE_SOLVE(target, values, None, {"method": "sparse", "penalty": 0.01})
    assert (units[0], notes) == (0, [])


TWO = [[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]]


@pytest.mark.parametrize(
    ("values", "costs", "settings", "message"),
    [
        (
            TWO,
            [1, 1],
            {"method": "superhedge", "budget": 1},
            "budget is 1, .* cost 2. Raise budget",
        ),
        (TWO, [1, 1], {"budget": 1, "lower": 2}, "budget is 1, .* cost 4. Raise budget"),
        (TWO, [1, 1], {"method": "cvar", "budget": 1, "lower": 2}, "cost 4. Raise budget"),
        (TWO, [1, 0.9], {"method": "superhedge", "upper": 1}, "Raise upper for instrument 2"),
        ([[1.0], [1], [0]], [1], "superhedge", "such as cash"),
        (TWO, [1, 3], "superhedge", "Set lower for instrument 2 and upper for instrument 1"),
        (TWO, [1, 1], "cvar", "Set budget"),
        (TWO, [1, 3], {"method": "cvar", "budget": 2}, "Set lower for instrument 2"),
        (TWO, None, "exact", "3 rows, and 2 independent instruments"),
        (np.eye(3), None, {"method": "exact", "upper": 3}, "Raise upper for instrument 3"),
        (np.eye(3), None, {"method": "exact", "lower": 0.5}, "Reduce lower for instrument 1"),
        (np.eye(3), None, {"method": "exact", "lot": 3}, "smaller lot"),
        (TWO, None, {"lower": 2, "upper": 1}, "instrument 1 has lower 2 and upper 1"),
        (TWO, None, {"lower": 1, "upper": 2, "lot": 5}, "No whole lot of 5"),
        (TWO, None, "superhedge", "needs costs"),
        (TWO, None, "sparse", "needs a penalty"),
        (TWO[:2], None, None, "a row for each of the 3"),
        (TWO, [1, 2, 3], None, "costs has 3 entries"),
    ],
)
def test_a_programme_without_an_answer_says_what_to_change(values, costs, settings, message):
    with pytest.raises(InputError, match=message):
        udfs.HEDGE_SOLVE([0.0, 1.0, 4.0], values, costs, settings)


def awkward_programme(seed):
    """Few or many rows, near and exact duplicates, and any mix of limits, spreads and penalty."""
    rng = np.random.default_rng(seed)
    rows, size = rng.choice([3, 7, 60]), rng.integers(2, 12)
    values = rng.standard_normal((rows, 3)) @ rng.standard_normal((3, size))
    values += rng.choice([0, 1e-5, 1e-2, 1]) * rng.standard_normal((rows, size))
    target = values @ rng.standard_normal(size) + rng.choice([0, 0.3]) * rng.standard_normal(rows)
    prices = rng.uniform(0.1, 2, size)
    settings = {"lower": rng.choice([-50, -0.5, 0]), "upper": rng.choice([0.4, 50])}
    settings |= {"method": "sparse", "penalty": rng.choice([0, 1e-4, 0.5])}
    settings["budget"] = rng.choice([0, 0.3, 1e3])
    return target, values, prices, rng.choice([0, 0.1]) * prices, settings


@pytest.mark.parametrize("seed", range(4))
def test_no_feasible_direction_improves_a_quadratic_answer(seed):
    """For a convex programme, the best linear improvement bounds the distance from the optimum."""
    for case in range(25 * seed, 25 * seed + 25):
        target, values, prices, half, settings = awkward_programme(case)
        units = with_spreads(target, values, prices, half, **settings)
        assert prices @ units + half @ np.abs(units) <= settings["budget"] + 1e-8
        gradient, penalty = 2 * values.T @ (values @ units - target), settings["penalty"]
        best = optimize.linprog(
            np.append(gradient, -gradient) + penalty,
            [np.append(prices + half, half - prices)],
            [settings["budget"]],
            bounds=[(0, settings["upper"])] * units.size + [(0, -settings["lower"])] * units.size,
        )
        ours = gradient @ units + penalty * np.abs(units).sum()
        assert ours - best.fun < 1e-8 * (target @ target), case
