"""Books in which each life names its table."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.books import BS, cells, nets
from xlvapricing import InputError, udfs
from xlvapricing.notes import collect_notes


def life_table(q, **columns):
    return pd.DataFrame({"age": np.arange(50.0, 131), **(columns or {"q": q})})


TABLES = pd.concat(
    [
        life_table(0.5).assign(life_table="Smokers"),
        life_table(None, male=0.1, female=0.2).assign(life_table="others"),
    ]
)


def test_each_life_has_the_table_that_it_names():
    policies = pd.DataFrame(
        {
            "life_table": ["smokers", None, "smokers"],
            "age_2": [None, None, 60],
            "sex": ["M", "M", "M"],
        }
    ).assign(fund=0, guarantee=100 * np.exp(0.03), term=1, age=60, product="gmmb")
    terms = {"life_table": "others", "life_table_2": "others", "sex_2": "F"}
    assert nets(policies, terms, TABLES) == pytest.approx([50, 90, 100 - 50 * 0.2])
    stresses = pd.DataFrame({"stress": ["twice"], "mortality": [1.0]})
    with collect_notes():
        stressed = udfs.STRESS_BOOK(stresses, policies, BS, TABLES, terms)["net"][0]
    assert stressed == pytest.approx(25 + 81 + 100 - 75 * 0.36)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({}, "Name one as life_table"),
        ({"life_table": "smoker"}, "Did you mean 'smokers'"),
        ({"life_table": "others"}, "on others, sex is blank"),
        ({"life_table": "smokers", "age_2": 40}, "for the second life, on smokers, age is 40"),
    ],
)
def test_a_life_that_no_table_serves_is_refused(columns, words):
    with pytest.raises(InputError, match=words):
        nets(cells(age=60, term=5, **columns), None, TABLES)


def test_an_instrument_on_lives_names_its_table():
    policy = cells(age=60, term=3, life_table="smokers")
    bonds = pd.DataFrame(
        {"kind": ["survivor_bond", "cash"], "maturity": [2, None], "age": [60, None]}
    )
    bonds = bonds.assign(life_table=["smokers", None], lower=[1, None], upper=[1, None])
    with collect_notes():
        hedge = udfs.STATIC_HEDGE(policy, bonds, 100, BS, TABLES, None, None, {"scenarios": 500})
    assert hedge["cost"][0] == pytest.approx(0.25 * np.exp(-0.06))
