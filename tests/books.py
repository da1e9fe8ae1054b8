"""Books for the tests, and the single valuations that they must agree with."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models import CHAIN, MAKEHAM, disability, life

import thiele as th
from thiele.portfolio.result import valued_book_of

CURVE = th.Curve([0.5, 1, 2.5, 5, 10, 30], np.exp(-np.array([-0.002, 0.01, 0.05, 0.12, 0.3, 1.1])))
EXACT = th.Chain(CHAIN.rates, CHAIN.intensities, exact=CURVE)
TO_110 = th.Policy(horizon="110 - age")


def value(contract, policies, interest=CHAIN, policy=TO_110, **keys):
    """Without Python's warnings: the tests read those of the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", th.ThieleWarning)
        table = pd.DataFrame(policies) if isinstance(policies, dict) else policies
        return th.value_portfolio(contract, table, interest, policy=policy, **keys)


def pension(premium="contribution"):
    transitions = disability().transitions
    payments = [
        th.Payment("disability annuity", state="disabled", rate="pension", when="age < 65"),
        th.Payment("life annuity", state=["active", "disabled"], rate="pension", when="age >= 65"),
        th.Payment("premiums", state="active", rate=f"-{premium}", when="age < 65"),
    ]
    return th.Contract(["active", "disabled", "dead"], transitions, payments)


def annuity(**more):
    return life(th.Payment("annuity", state="alive", rate="amount"), **{"mortality": MAKEHAM, **more})


def pensioners(size, seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "age": random.uniform(20, 80, size),
            "state": random.choice(["active", "disabled"], size, p=[0.8, 0.2]),
            "pension": random.uniform(1e4, 4e4, size),
            "contribution": random.uniform(1e3, 9e3, size),
            "count": random.integers(1, 5, size),
        }
    )


def single(contract, row, interest, policy=TO_110, **keys):
    """The valuation of one row on its own."""
    own = {name: row[name] for name in ("age", "duration", "state", "time_in_state") if name in row}
    values = {name: cell for name, cell in row.items() if name not in (*own, "id", "count")}
    parameters = {**contract.parameters, **{name: 0 if pd.isna(cell) else cell for name, cell in values.items()}}
    contract = replace(contract, parameters=parameters)
    valuation = th.Valuation(contract, th.Policy(horizon=policy.horizon, **own), interest, tolerance=1e-9, **keys)
    return valuation


def assert_as_single(contract, policies, interest, policy=TO_110, *, within=1e-7, **keys):
    """Each row's figures, and the book's cash flow, are those of single valuations."""
    policies = pd.DataFrame(policies)
    book = value(contract, policies, interest, policy, **keys)
    singles = [single(contract, row, interest, policy, **keys) for row in policies.to_dict("records")]
    for own, row in zip(singles, book.policies.to_dict("records"), strict=True):
        size = own.product_means().abs().sum()
        assert row["reserve"] == pytest.approx(own.mean, abs=within * size)
        assert row["std"] == pytest.approx(own.std, rel=within, abs=within * size)
        assert row.get("premium", 0) == pytest.approx(own.premium or 0, rel=within)
    for discounted in (False, True):
        found = book.cash_flows(discounted=discounted)
        flows = [own.cash_flows(discounted=discounted).reindex(found.index, fill_value=0) for own in singles]
        expected = sum(flow * count for flow, count in zip(flows, book.policies["count"], strict=True))
        np.testing.assert_allclose(found, expected, rtol=0, atol=within * np.abs(expected.to_numpy()).max())
    valued = valued_book_of(book)
    again, size = valued.reserves_under(valued.case), valued.figures["gross"] * valued.rows.count
    np.testing.assert_allclose(again, book.policies["total_reserve"], rtol=0, atol=within * size.max())
    means = value(contract, policies, interest, policy, variance=False, **keys).policies["reserve"]
    np.testing.assert_allclose(
        means, book.policies["reserve"], rtol=0, atol=within * valued_book_of(book).figures["gross"].max()
    )
    return book
