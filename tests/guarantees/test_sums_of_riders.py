"""With no vol, rates or deaths, so that each case can be worked by hand."""

from itertools import combinations

import pytest

from xlvapricing import InputError, udfs

STILL = {"model": "bs", "vol": 0.0, "rate": 0.0}
# Five withdrawals of 5,000 leave a fund of 25,000, and guarantees and a balance of 75,000. At 125,
# the annuity is six payments, to age 130: 1.2 times the guarantee.
TERMS = {"withdrawal": 0.05, "annuity_rate": 0.2}
PAIRS = {
    "gmmb+gmwb": 75_000 - 25_000,
    "gmmb+glwb": 75_000 - 25_000,
    "gmmb+gmib": 120_000 - 50_000,
    "gmab+gmwb": 75_000 - 25_000,
    "gmab+glwb": 75_000 - 25_000,
    "gmab+gmib": 120_000 - 50_000,
    "gmwb+gmib": 90_000 - 25_000,
    "glwb+gmib": 90_000 - 25_000,
}
LIVING = {"gmmb": 50_000, "gmab": 50_000, "gmwb": 50_000, "glwb": 0, "gmib": 70_000}


def price(product, terms=None, mortality=0):
    terms = TERMS | (terms or {})
    return udfs.GUARANTEE_PRICE(product, 50_000, 100_000, 5, 120, None, STILL, mortality, terms)


@pytest.mark.parametrize("product", ["+".join(pair) for pair in combinations(LIVING, 2)])
def test_two_living_riders_pay_a_shortfall_once(product):
    if product in PAIRS:
        assert price(product) == pytest.approx(PAIRS[product])
    else:
        with pytest.raises(InputError, match="cover the same"):
            price(product)


@pytest.mark.parametrize(
    ("product", "terms", "expected"),
    [
        ("gmmb+gmwb", {"gmmb_guarantee": 130_000}, 105_000 - 25_000),
        ("gmmb+gmwb", {"gmmb_guarantee": 60_000}, 75_000 - 25_000),
        ("gmmb+gmib", {"annuity_rate": 0.1}, 100_000 - 50_000),
        ("gmab+gmwb", {"gmab_guarantee": 60_000}, 75_000 - 25_000),
        ("gmwb+gmib", {"annuity_rate": 0.1}, 75_000 - 25_000),
        ("gmmb+gmwb+gmib", {"gmmb_guarantee": 130_000}, 105_000 - 25_000),
        # Topped up to 75,000 after five years, the fund then pays three more withdrawals itself.
        ("gmab+gmwb", {"renewal": 3}, 50_000),
    ],
)
def test_the_holder_gets_the_best_whichever_it_is(product, terms, expected):
    assert price(product, terms) == pytest.approx(expected)


@pytest.mark.parametrize("living", LIVING)
def test_those_who_surrender_get_their_benefit_and_the_rest_the_living_one(living):
    # Guarantee and fund fall together, so the shortfall is 50,000 on any date.
    staying = 0.9**5
    expected = (1 - staying) * 50_000 + staying * LIVING[living]
    assert price(f"{living}+gmsb", {"lapse": 0.1}) == pytest.approx(expected)


@pytest.mark.parametrize("other", [*LIVING, "gmsb"])
def test_those_who_die_get_the_death_benefit_and_the_rest_the_other(other):
    table = [["age", "q"], *([age, 0.1 * (age < 125)] for age in range(120, 131))]
    alive = 0.9**5
    expected = (1 - alive) * 50_000 + alive * LIVING.get(other, 0)
    assert price(f"{other}+gmdb", mortality=table) == pytest.approx(expected)
