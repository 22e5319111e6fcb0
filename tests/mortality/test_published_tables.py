import numpy as np
import pandas as pd
import pytest

from tests.cases import standard_table
from xlvapricing import InputError, udfs
from xlvapricing.inputs.lives import published_tables

STANDARD = standard_table()


def by_age(*arguments):
    return udfs.LIFE_TABLE(*arguments).set_index("age")


def test_a_table_is_found_by_id_name_alias_or_its_words():
    table = by_age("sa 85-90")
    assert (table.q[65], table.q_1[40], table.q_1[81]) == (0.0244, 0.00278, None)
    assert table.equals(by_age(995.0))
    assert table.equals(by_age("1985-1990 South Africa Assured Lives"))
    assert by_age("ELT 16 male").q[65] == 0.01696
    assert list(by_age("SA85-90", 2).columns) == ["q"]
    assert {993, 994, 995} < set(udfs.LIFE_TABLES("south africa").id)


def test_zeros_after_a_tables_last_age_are_not_death_rates():
    assert by_age(364).q.dropna().min() > 0


def test_the_92_series_is_turned_to_age_at_entry():
    table = by_age("AM92")
    assert (table.q_1[40], table.q_2[40], table.q[42]) == (0.000788, 0.000962, 0.001104)
    assert by_age("AMC00").q_2[40] == 0.000873


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ELT 16", "2 tables match.*1605"),
        ("no such table", "No published table is named"),
        ("../t995", "No published table is named"),
        (99_999, "No published table has the id"),
        (float("inf"), "No published table has the id"),
        (3123, "has 3 parts.*Healthy Annuitant"),
        (1501, "by age and year"),
    ],
)
def test_an_open_choice_is_refused_with_the_choices(name, message):
    with pytest.raises(InputError, match=message):
        udfs.LIFE_TABLE(name)


def test_without_the_extra_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(published_tables, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"xlvapricing\[tables\]"):
        published_tables._folder.__wrapped__()


@pytest.mark.parametrize("scale", [2583, 3610])
def test_a_scale_is_not_taken_for_a_life_table(scale):
    with pytest.raises(InputError, match="IMPROVED_TABLE"):
        udfs.SURVIVAL(65, 10, udfs.LIFE_TABLE(scale))


def test_a_scale_by_age_gives_each_year_of_a_life_its_own_improvement():
    q, scale = by_age(2581).q.loc[65:94], by_age(2583).improvement.loc[65:94]
    table = udfs.IMPROVED_TABLE(udfs.LIFE_TABLE(2581), udfs.LIFE_TABLE(2583), 2012, 2026)
    expected = np.prod(1 - q * (1 - scale) ** (14 + np.arange(30)))
    assert udfs.SURVIVAL(65, 30, table) == pytest.approx(expected, rel=1e-12)
    period = udfs.IMPROVED_TABLE(udfs.LIFE_TABLE(2581), udfs.LIFE_TABLE(2583), 2012, 2026, False)
    assert udfs.SURVIVAL(65, 30, period) == pytest.approx(np.prod(1 - q * (1 - scale) ** 14))


def test_a_scale_by_calendar_year_carries_its_last_year_on():
    scale = by_age(3610)
    table = udfs.IMPROVED_TABLE(STANDARD, udfs.LIFE_TABLE(3610), 2014, 2026)
    survival = 1.0
    for age, year in zip(range(65, 90), range(2026, 2051), strict=True):
        falls = [scale[str(min(each, 2036))][age] for each in range(2015, year + 1)]
        survival *= 1 - STANDARD.q[age] * np.prod(1 - np.array(falls))
    assert udfs.SURVIVAL(65, 25, table) == pytest.approx(survival, rel=1e-12)


def test_each_sex_and_select_rate_improves_at_its_attained_age():
    table = pd.DataFrame({"age": [60, 61, 62], "male": [0.02, 0.03, 1.0], "female": 0.01})
    table = table.assign(male_1=0.01, male_2=0.02)
    scale = pd.DataFrame({"age": [60, 61], "male": [0.1, 0.2], "female": [0.0, 0.05]})
    improved = udfs.IMPROVED_TABLE(table, scale, 2020, 2022).set_index("age")
    expected = [0.02 * 0.81, 0.01 * 0.81, 0.02 * 0.64, 0.01]
    np.testing.assert_allclose(improved.loc[60, ["male", "male_1", "male_2", "female"]], expected)
    assert improved.male[62] == 1.0
    with pytest.raises(InputError, match="scale already"):
        udfs.IMPROVED_TABLE(improved, 0.01, 2022, 2023)
    with pytest.raises(InputError, match="before base_year"):
        udfs.IMPROVED_TABLE(table, 0.01, 2022, 2020)
