"""What is refused or told of `indices`, `funds` and a policy's columns for them."""

import pytest

from tests.guarantees.funds import FUNDS, INDICES, policies, value
from xlvapricing import InputError
from xlvapricing.notes import collect_notes


def changed(table, row, label, cell):
    table = [list(line) for line in table]
    table[row][table[0].index(label)] = cell
    return table


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"indices": changed(INDICES, 3, "small", -0.4)},
            # 0.5 * -0.4, give or take sqrt((1 - 0.5**2) * (1 - 0.4**2))
            r"row 2 \(small\) under us, which is 0.8. .* must be from -0.9937 to 0.5937",
        ),
        ({"indices": changed(INDICES, 3, "us", None)}, "needs the correlation of us with world"),
        ({"indices": changed(INDICES, 1, "small", 0.7)}, r"row 1 \(us\) under small is 0.7, but"),
        ({"indices": changed(INDICES, 2, "vol", 0.2)}, "row 2: small has both vol and vol_scale"),
        ({"indices": changed(INDICES, 3, "vol", None)}, "row 3: world needs one of"),
        ({"indices": changed(INDICES, 3, "vol", 15)}, "For 15%, write 0.15"),
        ({"indices": changed(INDICES, 3, "index", "deflator")}, "Choose another"),
        (
            {"funds": changed(FUNDS, 1, "small", 0.2)},
            "row 1: .* add up to 0.9, .* under us, to 0.6",
        ),
        (
            {"funds": changed(FUNDS, 0, "small", "smal")},
            "'smal', which is no index. Did you mean 'small'",
        ),
        ({"indices": None}, "Give indices too"),
        ({"table": policies(fund_growht=95.0)}, "Did you mean 'fund_growth'"),
        (
            {"table": policies(fund=95.0, fund_growth=50.0, fund_8=45.0)},
            "add up to 50. These columns name no fund: fund_8",
        ),
        ({"table": policies(fund_growth=95.0, equity_share=0.5)}, "can have no equity_share"),
        ({"table": policies(fund_growth=-1.0)}, "fund_growth is -1"),
        ({"key_rates": "1, 5, 5"}, "different terms"),
    ],
)
def test_bad_tables_are_refused_with_the_cell_to_change(change, message):
    with pytest.raises(InputError, match=message):
        value(**{"table": policies()} | change)


def test_what_is_given_and_has_no_effect_is_told():
    with collect_notes() as notes:
        value(policies(fund=95.0), indices=changed(changed(INDICES, 1, "vol", 0.3), 4, "us", 0.2))
    for words in (
        "its vol must be set in model",
        "correlations are not used",
        "follows the first index",
    ):
        assert any(words in text for text in notes), words


@pytest.mark.parametrize(
    ("columns", "terms", "words"),
    [
        ({"fund": 95.0}, {"fee_frequency": 4}, "fee_frequency has no effect"),
        ({"fund": 95.0}, {"rebalances": 4}, "rebalances has no effect"),
        ({"fund_7": 95.0}, {"bond_term": 4}, "bond_term has no effect"),
        ({"fund_7": 0.0}, {"premium": 5}, "puts them into the first index"),
    ],
)
def test_a_term_that_cannot_apply_is_told(columns, terms, words):
    for given in ({}, terms):
        with collect_notes() as notes:
            value(policies(**columns), terms=given, scenarios=64)
        assert any(words in text for text in notes) == bool(given)


def test_a_managers_fee_on_a_fund_that_is_not_held_is_refused():
    with pytest.raises(InputError, match="no fund_growth to charge it on"):
        value(policies(fund_7=95.0, manager_fee_growth=0.02))


def test_numbered_headings_say_which_index_each_was_taken_for():
    with collect_notes() as notes:
        value(policies(fund_a=95.0), funds=[["fund", 1, 3], ["a", 0.5, 0.5]], scenarios=64)
    assert any("1 is us, 3 is world" in text for text in notes)
