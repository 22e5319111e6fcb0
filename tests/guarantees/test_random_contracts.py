"""Contracts that mix every term at random, against a plain projection of the same scenarios."""

import functools
import random
import re

import numpy as np
import pandas as pd
import pytest

from tests.cases import hhw
from tests.guarantees.plain_projection import MAIN_FIRST, makeham, months, plain_flows
from xlvapricing.guarantees.basis import Basis
from xlvapricing.guarantees.projection import layout, totals_at_marks
from xlvapricing.inputs.arguments.models import read_index_model
from xlvapricing.inputs.arguments.policies import book_from
from xlvapricing.inputs.arguments.terms import read_terms
from xlvapricing.inputs.cells.tables import Table
from xlvapricing.market.curves import FlatCurve
from xlvapricing.models.economy import Economy
from xlvapricing.mortality.laws import Makeham
from xlvapricing.notes import collect_notes
from xlvapricing.pricing.settings import PricingSettings

SEEDS = range(150)
RATE = 0.03
LAW = {"a": 0.002, "b": 1e-5, "c": 1.12}  # heavy, so that deaths and a second life weigh
COLUMNS = ("product", "fund", "guarantee", "term", "age", "duration", "age_2", "sex_2")
QUANTITIES = {"paid": layout.PAID, "earned": layout.EARNED, "in force": layout.IN_FORCE}
LATE = np.arange(2 * layout.TURN) >= layout.TURN


class Draw(random.Random):
    def chance(self, probability):
        return self.random() < probability

    def between(self, low, high):
        return round(self.uniform(low, high), 4)

    def years(self, low, high):
        """Whole months, and often whole years, so that events meet on one date."""
        if self.chance(0.5):
            return self.randint(low, high)
        return self.randint(12 * low, 12 * high) / 12

    def some(self, probability, **terms):
        return {label: value for label, value in terms.items() if self.chance(probability)}

    def age_on_the_way(self, policy):
        """Often that of an anniversary, and now and then one that has passed."""
        return policy["age"] - policy["duration"] + self.years(0, 5) + int(policy["duration"])


def draw_policy(draw):
    riders = draw.sample(["gmmb", "gmdb", "gmsb", "gmab", "gmib"], draw.randint(1, 3))
    if "gmab" in riders and "gmmb" in riders:
        riders.remove(draw.choice(["gmab", "gmmb"]))
    if draw.chance(0.55):
        riders = [*riders[: draw.randint(0, 3)], draw.choice(["gmwb", "glwb"])]
    duration = draw.choice([0, draw.years(0, 4), draw.years(0, 4)])
    policy = {
        "product": "+".join(riders),
        "fund": draw.choice([draw.between(3, 30), draw.between(60, 130), draw.between(60, 130)]),
        "guarantee": 100,
        "term": draw.choice([draw.years(2, 8), draw.randint(3, 8) - duration % 1]),
        "age": draw.years(54, 72) + duration,
        "duration": duration,
    }
    if draw.chance(0.35):
        policy |= {"age_2": draw.years(50, 85), "sex_2": draw.choice("MF")}
    if "gmib" in riders:
        policy |= {"annuity_rate": draw.between(0.07, 0.16), "payments": draw.choice([1, 2, 4])}
    if "gmab" in riders and draw.chance(0.7):
        policy |= {"renewal": draw.years(1, 2), "renewals": draw.randint(1, 2)}
    return (
        policy
        | draw.some(0.15, mortality_scale=draw.between(0.5, 2), age_rating=draw.randint(-3, 5))
        | draw.some(0.1, settle_after=draw.years(1, 6))
    )


def draw_fees(draw, policy):
    rider_fee = draw.between(0.004, 0.04)
    terms = {
        "rider_fee": rider_fee,
        "fee_timing": draw.choice(["continuous", "annual", "arrears"]),
        "fee_base": draw.choice(["fund", "guarantee"]),
    } | draw.some(0.85, fee=rider_fee + draw.between(0, 0.02))
    if terms["fee_timing"] == "arrears":
        terms["fee_frequency"] = draw.choice([1, 2, 4, 12])
    if draw.chance(0.5):
        terms |= {"scope": "contract", "expense": draw.between(0, 1)}
        terms |= draw.some(0.6, expense_inflation=draw.between(0, 0.06))
    if draw.chance(0.6):
        for year in draw.sample(range(1, 9), 6):
            terms[f"surrender_charge_{year}"] = draw.between(0.01, 0.15)
    return terms


def draw_growth(draw, policy):
    terms = {}
    if draw.chance(0.75):
        compounding = draw.choice(["annual", "continuous", "anniversary", "simple"])
        terms |= {"rollup": draw.between(0.02, 0.09), "rollup_compounding": compounding}
        terms |= draw.some(
            0.35, rollup_end_age=draw.age_on_the_way(policy), rollup_cap=draw.between(95, 125)
        )
        if compounding == "simple":
            terms |= draw.some(0.5, rollup_base=draw.between(60, 110))
    if draw.chance(0.55):
        terms["ratchet"] = draw.choice([1 / 12, 0.25, 1, 1, 2, 3])
        terms |= draw.some(0.5, ratchet_end_age=draw.age_on_the_way(policy))
    if draw.chance(0.4):
        terms["premium"] = draw.between(1, 12)
        terms |= draw.some(0.5, premium_guarantee=draw.between(0, 1))
    riders = policy["product"].split("+")
    for rider in riders if len(riders) > 1 else ():
        own = draw.some(
            0.2,
            guarantee=draw.between(40, 140),
            rollup=draw.between(-0.03, 0.08),
            ratchet=draw.choice([0, 0.5, 1, 2]),
        )
        terms |= {f"{rider}_{label}": value for label, value in own.items()}
    return terms


def draw_withdrawals(draw, policy):
    if "wb" not in policy["product"]:
        return {}
    terms = {"withdrawal": draw.between(0.04, 0.25), "payments": draw.choice([1, 2, 4, 12])}
    terms |= draw.some(0.3, deferral=draw.years(0, 3))
    terms |= draw.some(0.4, utilisation=draw.choice([0, *[draw.between(0.3, 1)] * 4]))
    terms |= draw.some(
        0.5,
        withdrawal_age=draw.choice([draw.age_on_the_way(policy), policy["age"] - draw.years(0, 4)]),
        withdrawal_reduces="proportion",
        ends_when_empty=True,
        rollup_stops="withdrawal",
    )
    if draw.chance(0.5):
        near = int(policy["age"])
        for age in [*draw.sample(range(near - 4, near + 5), 4), 59.5]:
            terms[f"withdrawal_{age}"] = draw.between(0.04, 0.25)
    if "gmwb" in policy["product"]:
        terms |= draw.some(0.5, withdrawal_balance=draw.between(20, 130))
    return terms | draw.some(0.1, fund=0)


def draw_lapses(draw, policy):
    terms = draw.some(0.4, claim_timing="year_end")
    if draw.chance(0.15):
        return terms
    terms |= {"lapse": draw.between(0.01, 0.15)} | draw.some(0.2, lapse_scale=draw.between(0.5, 3))
    if draw.chance(0.4):
        terms |= {f"lapse_{year}": draw.between(0, 0.5) for year in draw.sample(range(1, 9), 3)}
    if draw.chance(0.5):
        terms["dynamic_lapse"] = draw.between(0.3, 2.5)
        terms |= draw.some(
            0.6,
            lapse_threshold=draw.between(0.8, 1.4),
            lapse_floor=draw.between(0.1, 0.8),
            lapse_cap=draw.between(1, 1.3),
        )
    return terms


def draw_contract(seed):
    draw = Draw(seed)
    contract = draw_policy(draw)
    for draw_terms in (draw_fees, draw_growth, draw_withdrawals, draw_lapses):
        contract |= draw_terms(draw, contract)
    return contract


@functools.cache
def basis():
    economy = Economy(read_index_model(hhw()), FlatCurve(RATE))
    return Basis(economy, Makeham(LAW), PricingSettings(scenarios=2 * layout.TURN))


@functools.cache
def scenarios():
    """Long enough for any drawn contract: a scenario does not depend on how far it runs."""
    return basis().source(12, 12).whole()


def engine_flows(contract):
    policy = {label: [value] for label, value in contract.items() if label in COLUMNS}
    terms = {label: value for label, value in contract.items() if label not in COLUMNS}
    with collect_notes():
        book = book_from(Table(pd.DataFrame(policy), "policies"), read_terms(terms))
        marks = np.arange(1, months(book.horizon[0]) + 1) / 12
        return totals_at_marks(book, basis(), basis().source, 12, marks)


def expected_flows(contract):
    return plain_flows(contract, makeham(**LAW), scenarios(), RATE, LATE)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_cash_flow_of_a_random_contract_matches_a_plain_projection(seed):
    assert_flows_match(draw_contract(seed))


def test_a_fund_that_fees_empty_after_the_last_withdrawal_matches_a_plain_projection():
    """About one drawn contract in a thousand comes to this."""
    policy = {"product": "gmwb+gmmb", "fund": 15, "guarantee": 100, "term": 5, "age": 60}
    withdrawals = {"withdrawal": 0.05, "withdrawal_balance": 5, "ends_when_empty": True}
    assert_flows_match(policy | withdrawals | {"rider_fee": 0.03, "fee_base": "guarantee"})


def assert_flows_match(contract):
    ours, plain = engine_flows(contract), expected_flows(contract)
    for (name, row), expected in zip(QUANTITIES.items(), plain, strict=True):
        np.testing.assert_allclose(
            ours[:, row], expected, rtol=1e-7, atol=1e-6, err_msg=f"{name} of {contract}"
        )


def matters(contract, labels):
    """Whether the flows change by far more than the comparison's tolerance without those terms."""
    without = {label: value for label, value in contract.items() if label not in labels}
    given, removed = expected_flows(contract), expected_flows(without)
    return given.shape != removed.shape or np.abs(given - removed).max() > 1e-3


@pytest.mark.parametrize(
    "pattern",
    [
        "fee_timing=annual",
        "fee_timing=arrears",
        "fee_frequency",
        "fee_base=guarantee",
        "scope=contract",
        "expense",
        "expense_inflation",
        r"surrender_charge_\d+",
        "rollup_compounding=continuous",
        "rollup_compounding=anniversary",
        "rollup_compounding=simple",
        "rollup_base",
        "rollup_end_age",
        "rollup_cap",
        "rollup_stops=withdrawal",
        "ratchet_end_age",
        *(f"({'|'.join(MAIN_FIRST)})_{own}" for own in ("guarantee", "rollup", "ratchet")),
        "premium",
        "premium_guarantee",
        "deferral",
        "withdrawal_age",
        r"withdrawal_\d+",
        r"withdrawal_59\.5",
        "withdrawal_balance",
        "utilisation",
        "utilisation=0",
        "withdrawal_reduces=proportion",
        "ends_when_empty",
        r"lapse_\d+",
        "lapse_scale",
        "dynamic_lapse",
        "lapse_threshold",
        "lapse_floor",
        "lapse_cap",
        "claim_timing=year_end",
        "age_2",
        "mortality_scale",
        "age_rating",
        "renewal",
        "renewals",
        "settle_after",
    ],
)
def test_each_term_matters_in_some_random_contract(pattern):
    def labels(contract):
        return [
            label
            for label, value in contract.items()
            if re.fullmatch(pattern, label) or pattern == f"{label}={value}"
        ]

    contracts = map(draw_contract, SEEDS)
    assert any(matters(contract, labels(contract)) for contract in contracts if labels(contract))
