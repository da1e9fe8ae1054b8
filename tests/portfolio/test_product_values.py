"""Each product's value for one life, in the tables of policies."""

import numpy as np
import pandas as pd
import pytest
from books import pension, pensioners, single, value
from models import CHAIN, life

import thiele as th
from thiele.runs.agreement import Agreement
from thiele.runs.policy_agreement import policy_differences

NAMES = ["reserve", "=1+1", 'a, "b"']


@pytest.fixture(scope="module")
def awkward():
    payments = [th.Payment(name, state="alive", rate=f"{number} * amount") for number, name in enumerate(NAMES, 1)]
    return value(life(*payments), {"age": [60, 70], "amount": [1.0, 2.0], "count": [1, 3]}, variance=False)


def test_they_are_those_of_single_valuations():
    rows = pensioners(4)
    rows.loc[1, "count"] = -1
    book = value(pension(), rows, bad_rows="set aside")
    expected = [single(pension(), row, CHAIN).product_means() for row in rows.drop(1).to_dict("records")]
    found = book.policies[[f"value: {product}" for product in pension().products]]
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-3)


def test_a_products_name_is_neither_another_column_nor_a_formula(awkward, tmp_path):
    csv, workbook = awkward.write(tmp_path)
    for table in (pd.read_csv(csv), pd.read_excel(workbook, engine="calamine")):
        assert list(table)[-3:] == [f"value: {name}" for name in NAMES]
        np.testing.assert_allclose(table.iloc[:, -3:], np.outer(table["reserve"], [1, 2, 3]) / 6)


@pytest.mark.parametrize(("factor", "agrees"), [(1 + 1e-9, True), (1 + 1e-5, False)])
def test_a_repeated_run_holds_them_to_the_tolerance(awkward, tmp_path, factor, agrees):
    table = awkward.policies
    table.to_csv(tmp_path / "new.csv", index=False)
    table.assign(**{"value: =1+1": table["value: =1+1"] * factor}).to_csv(tmp_path / "old.csv", index=False)
    results = {"headline": {}, "portfolio": {"lives": 4, "products": {"means": [awkward.reserve]}}}
    agreement = Agreement(results, results, 1e-7, same_code=True)
    [difference] = policy_differences(tmp_path / "old.csv", tmp_path / "new.csv", agreement)
    assert difference.is_within_tolerance == agrees
