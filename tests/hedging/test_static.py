"""STATIC_HEDGE and HEDGE_REPORT."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests.cases import MAKEHAM, heston, hhw
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes
from xlvapricing.workbooks.templates import hedging_sample as sample

BS = {"model": "bs", "vol": 0.2, "rate": 0.04}
HESTON = heston(0.04, 1.5, 0.05, 0.5, -0.7, rate=0.04, dividend=0.02)
FEW = {"scenarios": 1000}
CIRPP = {"gamma": 0.3, "omega": 0.02, "xi": 0.08, "mu0": 0.02}


def table(header, *rows):
    """As cells: short rows end in blanks."""
    labels = header.split()
    return [labels, *([*row, *[None] * (len(labels) - len(row))] for row in rows)]


def options(*rows):
    return table("kind strike maturity units", *rows)


def instruments(*rows):
    return table("kind strike maturity bid ask", *rows)


PUT = options(("put", 100, 5, 3))
GMMB = table("product fund guarantee term age count", ("gmmb", 1000, 1100, 5, 60, 7))


def hedge_and_report(owed, held, model, settings, mortality=None, terms=None, view=None):
    basis = (100, model, mortality, terms, None, FEW | settings)
    hedge = udfs.STATIC_HEDGE(owed, held, *basis)
    return hedge, udfs.HEDGE_REPORT(owed, hedge, *basis, None, view)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"method": "superhedge"},
        {"method": "exact"},
        {"method": "sparse", "penalty": 1e-6},
        {"method": "cvar"},
        {"match": "greeks"},
        {"match": "greeks", "method": "exact"},
        {"lot": 1},
    ],
    ids=str,
)
def test_an_instrument_that_replicates_is_found_and_leaves_no_risk(settings):
    held = instruments(("put", 80, 2), ("put", 100, 5), ("call", 120, 1), ("index",), ("cash",))
    hedge, report = hedge_and_report(PUT, held, HESTON, settings)
    assert hedge["units"].tolist() == pytest.approx([0, 3, 0, 0, 0], abs=1e-5)
    assert report["cost"] == pytest.approx(3 * udfs.OPTION_PRICE("put", 100, 100, 5, HESTON))
    left = [value for label, value in report.items() if label.endswith("_hedged")]
    assert left == pytest.approx([0] * len(left), abs=1e-4)
    assert report["deviation_unhedged"] > 10


def test_a_gmmb_is_a_put_on_the_total_return_less_its_fees():
    model, terms = hhw(dividend=0.01), {"fee": 0.02}
    left, alive = np.exp(-0.02 * 5), udfs.SURVIVAL(60, 5, MAKEHAM)
    strike = 110 / left * np.exp(-0.01 * 5)
    held = instruments(("put", strike, 5), ("index",), ("bond", None, 5), ("cash",))
    hedge, report = hedge_and_report(GMMB, held, model, {"horizon": 2}, MAKEHAM, terms)
    assert hedge["units"].tolist() == pytest.approx([7 * alive * 1100 / strike, 0, 0, 0], abs=1e-5)
    assert report["deviation_removed"] > 1 - 1e-7
    assert report["cost"] == pytest.approx(report["liability"], rel=1e-6)
    for name in ("delta", "gamma", "vega", "rho"):
        assert abs(report[f"{name}_hedged"]) < 1e-4 * abs(report[f"{name}_unhedged"])


@pytest.mark.parametrize(("mortality", "cirpp"), [(sample.FELLER, None), (MAKEHAM, CIRPP)])
@pytest.mark.parametrize("match", ["scenarios", "greeks"])
def test_a_survivor_bond_replicates_a_pure_endowment(mortality, cirpp, match):
    endowment = table("product fund guarantee term age", ("gmmb", 0, 500, 10, 50))
    held = instruments(("survivor_bond", None, 10), ("bond", None, 10), ("q_forward", None, 4))
    basis = (100, BS, mortality, None, None, FEW | {"match": match})
    hedge = udfs.STATIC_HEDGE(endowment, held, *basis, cirpp=cirpp)
    report = udfs.HEDGE_REPORT(endowment, hedge, *basis, cirpp=cirpp)
    assert hedge["units"].tolist() == pytest.approx([500, 0, 0], abs=2)
    assert report["deviation_unhedged"] > 1
    assert report["deviation_removed"] > 0.995


def test_a_swap_hedges_rho_and_an_index_delta():
    held = instruments(("swap", None, 5), ("index",))
    settings = {"match": "greeks", "match_greeks": "Delta; rho", "method": "exact"}
    hedge = udfs.STATIC_HEDGE(PUT, held, 100, BS, settings=settings)
    put, years = udfs.OPTION_GREEKS("put", 100, 100, 5, BS), np.arange(1, 6)
    par = np.expm1(0.04)
    swap_rho = -(par * years @ np.exp(-0.04 * years) + 5 * np.exp(-0.2))
    assert hedge["strike"][0] == pytest.approx(par)
    assert hedge["units"].tolist() == pytest.approx([3 * put["rho"] / swap_rho, 3 * put["delta"]])


def test_a_mixed_funds_delta_counts_only_its_shares():
    hedge, settings = options(("cash", None, None, 0)), {"scenarios": 4000}
    terms = {"equity_share": 0.6}
    report = udfs.HEDGE_REPORT(GMMB, hedge, 100, BS, 0, terms, None, settings)
    by_fund = udfs.OPTION_GREEKS("put", 1000, 1100, 5, BS | {"vol": 0.12})["delta"]
    assert report["delta_unhedged"] == pytest.approx(-7 * by_fund * 600 / 100, rel=0.03)
    assert 0 < report["proxy_error"] < 0.2 * report["deviation_unhedged"]


def test_the_report_of_a_short_index_is_the_lognormals():
    """A call struck at 0 is the index."""
    model, settings = BS | {"drift": 0.1}, {"scenarios": 100_000, "horizon": 1, "level": 0.99}
    half = options(("index", None, None, 0.5))
    report = udfs.HEDGE_REPORT(options(("call", 0, 3)), half, 100, model, settings=settings)
    mean, financed, z = 100 * np.exp(0.1), 100 * np.exp(0.04), norm.ppf(0.99)
    expected = {
        "mean": financed - mean,
        "deviation": mean * np.sqrt(np.expm1(0.04)),
        "var": mean * np.exp(0.2 * z - 0.02) - financed,
        "cte": mean * norm.cdf(0.2 - z) / 0.01 - financed,
    }
    for name, value in expected.items():
        assert report[f"{name}_unhedged"] == pytest.approx(value, rel=0.015)
        assert report[f"{name}_hedged"] == pytest.approx(0.5 * value, rel=0.015)
    assert report["shortfall_unhedged"] == pytest.approx(norm.cdf(0.04 / 0.2), abs=0.005)
    assert (report["shortfall_hedged"], report["measure"]) == (1.0, "real_world")
    assert [report["delta_unhedged"], report["delta_hedged"]] == pytest.approx([-1, -0.5])


def test_the_report_uses_other_scenarios_than_the_optimiser_whatever_their_number():
    held = instruments(("index",), ("cash",))
    settings = {"scenarios": 40, "method": "superhedge"}
    with collect_notes() as notes:
        hedge = udfs.STATIC_HEDGE(PUT, held, 100, BS, settings=settings)
    assert "risk-neutral, not real-world" in notes[0]
    report = udfs.HEDGE_REPORT(PUT, hedge, 100, BS, settings={"scenarios": 5000})
    assert (report["shortfall_hedged"] > 0.01, report["measure"]) == (True, "risk_neutral")
    many = udfs.HEDGE_REPORT(PUT, hedge, 100, BS, settings={"scenarios": 200}, view="scenarios")
    # The optimiser's scenarios are known by the two in which the superhedge is exact.
    assert (many["hedge"] - many["liability"]).abs().min() > 1e-6


def test_buying_pays_the_ask_and_selling_gets_the_bid():
    owed = options(("put", 100, 1, 2), ("put", 80, 1, -1))
    held = instruments(("put", 100, 1, 5.9, 6.3), ("put", 80, 1, 0.7, 0.9))
    hedge, report = hedge_and_report(owed, held, BS, {})
    assert hedge["price"].tolist() == pytest.approx([6.3, 0.7])
    assert report["cost"] == pytest.approx(2 * 6.3 - 0.7)
    assert report["mean_hedged"] == pytest.approx((report["liability"] - 11.9) * np.exp(0.04))


def test_limits_and_lots_of_single_instruments_hold_and_cash_takes_up_the_rest():
    held = table(
        "kind moneyness maturity upper lot",
        ("put", 1, 4, 1.2),
        ("put", 0.9, 6, None, 0.25),
        ("cash",),
    )
    units = udfs.STATIC_HEDGE(PUT, held, 100, BS, settings=FEW | {"lot": 0.5})["units"]
    assert (units[0], units[1] % 0.25) == (1, 0)
    assert units[1] > 0
    assert units[2] % 0.25 != 0


def test_a_result_with_its_blanks_and_warnings_is_a_hedge_from_cells_too():
    basis = (100, sample.REGIMES, sample.FELLER, sample.GMMB_TERMS, None)
    settings = FEW | sample.GMMB_GREEKS | {"method": "exact", "horizon": 1}
    with collect_notes() as notes:
        hedge = udfs.STATIC_HEDGE(sample.GMMB, sample.GMMB_INSTRUMENTS, *basis, settings)
    assert "offset each other: put in row 2" in notes[0]
    assert [cell is not None for cell in hedge["warning"]] == [True] * 3 + [False] * 4
    cells = [list(hedge), *hedge.fillna("").to_numpy().tolist(), [None] * hedge.shape[1]]
    with collect_notes() as notes:
        report = udfs.HEDGE_REPORT(sample.GMMB, cells, *basis, settings)
    assert report == udfs.HEDGE_REPORT(sample.GMMB, hedge, *basis, settings)
    assert not notes
    for name in ("delta", "d_vol_1", "d_rate_1", "d_mortality", "d2_mortality"):
        assert abs(report[f"{name}_hedged"]) < 1e-7 * abs(report[f"{name}_unhedged"])


def test_a_held_hedge_is_followed_to_the_liabilitys_end():
    owed, held = options(("put", 100, 2.5)), instruments(("put", 100, 1), ("index",), ("cash",))
    hedge, years = hedge_and_report(owed, held, BS, {"scenarios": 20_000}, view="held")
    summary = udfs.HEDGE_REPORT(owed, hedge, 100, BS, settings={"scenarios": 20_000})
    assert years["time"].tolist() == [1, 2, 2.5]
    assert years["cte_hedged"][0] == pytest.approx(summary["cte_hedged"])
    assert years["deviation_hedged"].is_monotonic_increasing
    z = norm.ppf((np.arange(100_000) + 0.5) / 100_000)
    payoff = np.maximum(100 - 100 * np.exp(0.02 * 2.5 + 0.2 * 2.5**0.5 * z), 0)
    assert years["deviation_unhedged"][2] == pytest.approx(payoff.std(), rel=0.02)


def test_a_rolled_index_hedge_has_the_error_of_a_discrete_delta_hedge():
    """Kamal and Derman (1999): about sqrt(pi / 4) vega vol / sqrt(trades), a little less for few."""
    owed, held = options(("call", 100, 1)), instruments(("index",), ("cash",))
    model, settings = BS | {"rate": 0.0}, {"scenarios": 6000, "horizon": 1 / 16}
    _, rolled = hedge_and_report(owed, held, model, settings, view="rolled")
    rule = np.sqrt(np.pi / 4) * udfs.OPTION_GREEKS("call", 100, 100, 1, model)["vega"] * 0.2 / 4
    assert len(rolled) == 16
    assert rolled["total_deviation_hedged"].iloc[-1] == pytest.approx(0.95 * rule, rel=0.05)
    assert rolled["total_mean_hedged"].iloc[-1] == pytest.approx(0, abs=0.08)


def test_rolled_options_are_struck_afresh_and_their_spreads_are_paid_at_each_roll():
    """A call less a put is a forward, whatever their strike: so they replicate a forward at each roll."""
    owed, settings = options(("call", 0, 1)), {"horizon": 0.25, "budget": 101}
    call = udfs.OPTION_PRICE("call", 100, 100, 0.5, BS)
    held = instruments(("call", 100, 0.5, call - 0.1, call + 0.1), ("put", 100, 0.5), ("cash",))
    _, rolled = hedge_and_report(owed, held, BS, settings, view="rolled")
    assert rolled["deviation_removed"].min() > 0.99
    growth = np.exp(0.01 * np.arange(1, 5))
    assert rolled["mean_hedged"].tolist() == pytest.approx(-growth * [0.1, 0.2, 0.2, 0.2], rel=0.02)


@pytest.mark.parametrize("terms", [{"rider_fee": 0.01}, {"rider_fee": 0.01, "ratchet": 0.5}])
def test_a_rolled_hedge_of_policies_removes_most_of_the_risk_in_every_period(terms):
    held = instruments(("put", 100, 1), ("index",), ("survivor_bond", None, 2), ("cash",))
    settings = {"scenarios": 3000, "horizon": 0.5, "report_end": 1.5}
    _, rolled = hedge_and_report(GMMB, held, BS, settings, sample.FELLER, terms, "rolled")
    assert rolled["deviation_removed"].min() > 0.6


def test_the_views_for_charts_describe_the_summarys_scenarios():
    hedge, summary = hedge_and_report(PUT, instruments(("index",), ("cash",)), BS, {})
    shares, payoff, scenarios = (
        udfs.HEDGE_REPORT(PUT, hedge, 100, BS, settings=FEW, view=view)
        for view in ("Distribution", "payoff", "scenarios")
    )
    assert scenarios["profit_hedged"].std(ddof=0) == pytest.approx(summary["deviation_hedged"])
    assert shares[["unhedged", "hedged"]].sum().tolist() == pytest.approx([1, 1])
    assert shares["profit"] @ shares["unhedged"] == pytest.approx(summary["mean_unhedged"], abs=0.2)
    prices = udfs.OPTION_PRICE("put", payoff["index"].to_numpy(), 100, 4, BS)
    assert payoff["liability"].to_numpy() == pytest.approx(3 * prices, abs=1e-4)


@pytest.mark.parametrize(
    ("owed", "held", "more", "message"),
    [
        (PUT, instruments(("put", None, 1)), {}, "row 1: a put needs a strike"),
        (PUT, instruments(("bond",)), {}, "a bond needs a maturity"),
        (PUT, instruments(("future", 1, 1)), {}, "Choose from: call, put"),
        (PUT, instruments(("put", 90, 1, 3, 2)), {}, "bid no higher"),
        (PUT, instruments(("swap", 4.5, 5)), {}, "For 4.5%, write 0.045"),
        (PUT, instruments(("q_forward", None, 0.5)), {}, "at least 1"),
        (PUT, instruments(("survivor_bond", None, 5)), {"mortality": 0.01}, "needs an age"),
        (PUT, table("kind maturity age", ("q_forward", 5, 60)), {}, "mortality is blank"),
        (PUT, table("kind asset", ("index", 2)), {}, "on asset 2, but model has only one"),
        (PUT, instruments(("cash",)), {"spot": [100, 96]}, "spot has 2"),
        (GMMB, instruments(("cash",)), {}, "mortality is blank"),
        (GMMB, instruments(("cash",)), {"cirpp": CIRPP}, "mortality is needed too"),
        (PUT, instruments(("cash",)), {"settings": {"match_greeks": "delta"}}, "needs match"),
        (
            PUT,
            instruments(("cash",)),
            {"settings": {"match": "greeks", "match_greeks": "detla"}},
            "Did you mean 'delta'",
        ),
        (PUT, instruments(("cash",)), {"settings": {"scenarios": 10**7}}, "can be at most"),
    ],
)
def test_bad_input_is_named(owed, held, more, message):
    with pytest.raises(InputError, match=message):
        udfs.STATIC_HEDGE(owed, held, **{"spot": 100, "model": BS} | more)


def test_a_report_needs_units_and_a_known_view():
    with pytest.raises(InputError, match="needs a column 'units'"):
        udfs.HEDGE_REPORT(PUT, instruments(("cash",)), 100, BS)
    with pytest.raises(InputError, match="Did you mean 'rolled'"):
        udfs.HEDGE_REPORT(PUT, pd.DataFrame({"kind": ["cash"], "units": [1]}), 100, BS, view="roll")


def test_instruments_as_people_type_them_give_the_same_hedge():
    clean = table("kind moneyness maturity upper", ("put", 0.9, 0.5, 1000), ("index",), ("cash",))
    typed = [
        [" Kind ", "Moneyness", "MATURITY", "Upper"],
        ["P", "90%", "6M", "1,000.0"],
        ["", "", "", ""],
        ["Index ", "", 2, None],
        ["CASH", " ", "", ""],
    ]
    first, second = (udfs.STATIC_HEDGE(PUT, each, 100, BS, settings=FEW) for each in (clean, typed))
    pd.testing.assert_frame_equal(first, second)


def test_a_hedge_found_by_regression_leaves_little_more_risk_than_one_found_by_formula():
    """A dynamic lapse of next to nothing changes no cash flow, but takes the formula away."""
    book = pd.DataFrame({"product": ["gmmb", "gmmb+gmdb"], "fund": [90, 110], "term": [4, 6]})
    book, model = book.assign(guarantee=100, age=60), hhw(drift=0.08)
    instruments = pd.DataFrame(
        {
            "kind": ["put", "index", "bond", "cash"],
            "strike": [100, None, None, None],
            "maturity": [5, None, 5, None],
        }
    )

    def basis(lapses):
        terms = {"fee": 0.02, "rider_fee": 0.005, "lapse": 0.03, "dynamic_lapse": lapses}
        return 100, model, 0.01, terms, 0.03, {"horizon": 1, "scenarios": 2000}

    exact, fitted = (udfs.STATIC_HEDGE(book, instruments, *basis(each)) for each in (0, 1e-9))
    least, left = (udfs.HEDGE_REPORT(book, hedge, *basis(0)) for hedge in (exact, fitted))
    assert least["deviation_removed"] > 0.95
    assert left["deviation_hedged"] < 1.1 * least["deviation_hedged"]
    assert fitted["units"][0] == pytest.approx(exact["units"][0], rel=0.03)
    assert "proxy_gap" not in least
    assert (
        0
        < udfs.HEDGE_REPORT(book, fitted, *basis(1e-9))["proxy_gap"]
        < 0.1 * least["deviation_unhedged"]
    )
