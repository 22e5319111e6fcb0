"""The papers' cases, for what they say in words. Their figures are in tests/published/hedging.py."""

import pytest

from xlvapricing import InputError, udfs
from xlvapricing.workbooks.templates import hedging_sample as sample


def long_call(settings, view=None):
    basis = (sample.TOP40, sample.SVJJ_PRICING, None, None, None, settings, sample.SVJJ_REAL_WORLD)
    hedge = udfs.STATIC_HEDGE(sample.LONG_CALL, sample.listed_calls(), *basis)
    return hedge, udfs.HEDGE_REPORT(sample.LONG_CALL, hedge, *basis, view)


def test_armstrongs_hedge_spends_the_premium_on_one_deep_call_and_cash():
    hedge, report = long_call(sample.ARMSTRONG)
    bought = hedge[hedge["units"] > 0]
    assert bought["kind"].tolist() == ["call", "cash"]
    assert bought["strike"].iloc[0] == pytest.approx(0.8 * sample.TOP40)
    assert report["cost"] == pytest.approx(report["liability"], rel=1e-12)
    assert report["shortfall_hedged"] > 0.1


def test_the_superhedge_costs_more_than_the_premium_and_all_but_never_falls_short():
    _, report = long_call(sample.CHOIE_NOVOMESTKY)
    assert 1.002 < report["cost"] / report["liability"] < 1.04
    assert report["shortfall_hedged"] < 0.002
    with pytest.raises(InputError, match="Raise budget"):
        long_call(sample.CHOIE_NOVOMESTKY | {"budget_share": 1})
    with pytest.raises(InputError, match="both budget and budget_share"):
        long_call(sample.ARMSTRONG | {"budget": 1})


def test_rolled_for_five_years_each_quarters_hedge_keeps_within_its_budget():
    _, quarters = long_call(sample.ARMSTRONG | {"scenarios": 2000}, "rolled")
    assert quarters["time"].tolist() == [0.25 * n for n in range(1, 21)]
    assert quarters["deviation_removed"].min() > 0.85
    last = quarters.iloc[-1]
    assert last["total_deviation_hedged"] / last["total_deviation_unhedged"] == pytest.approx(
        0.07, abs=0.02
    )
    _, less = long_call(
        sample.ARMSTRONG | {"scenarios": 2000, "budget_share": 0.9, "report_end": 1}, "rolled"
    )
    assert (less["cost"] / quarters["cost"][:4]).tolist() == pytest.approx([0.9] * 4, abs=0.005)


def test_hus_exact_hedge_starts_best_and_ends_worst_and_the_sparse_one_the_other_way():
    deviations = []
    for chosen in sample.HU_STRATEGIES.values():
        settings = chosen | sample.GMMB_GREEKS | {"scenarios": 1000}
        basis = (100, sample.REGIMES, sample.FELLER, sample.GMMB_TERMS, None)
        hedge = udfs.STATIC_HEDGE(sample.GMMB, sample.GMMB_INSTRUMENTS, *basis, settings)
        reports = (
            udfs.HEDGE_REPORT(sample.GMMB, hedge, *basis, settings | {"horizon": years})
            for years in (1, 9)
        )
        deviations.append([report["deviation_hedged"] for report in reports])
    first, last = map(list, zip(*deviations, strict=True))
    assert (first, last) == (sorted(first), sorted(last, reverse=True))
    assert (hedge["units"] != 0).sum() == 3
