import pickle

import numpy as np
import pandas as pd
import pytest
from books import EXACT, TO_110, pension, pensioners, value
from models import CHAIN

from thiele.contracts.case import Case
from thiele.portfolio.chunks import split, value_chunk
from thiele.portfolio.result import PortfolioValuation
from thiele.portfolio.valued_book import ValuedBook
from thiele.portfolio.valuer import Valuer
from thiele.readers.policies.book import open_book
from thiele.readers.policies.read import read_policies
from thiele.solvers.batch.setting import Wanted
from thiele.valuation.sampling import Sampling


def copied(thing):
    return pickle.loads(pickle.dumps(thing))


def test_chunks_travel_and_their_size_changes_nothing():
    case = Case(pension("P"), TO_110, EXACT)
    book = copied(open_book(read_policies(pensioners(150)), case, premium="P"))
    results = []
    for size in (150, 37):
        chunks = split(book, case, pricing=CHAIN, size=size)
        parts = [copied(value_chunk(copied(chunk))) for chunk in chunks]
        results.append(copied(PortfolioValuation(ValuedBook(book, chunks, parts, Sampling()))))
    assert [len(chunk) for chunk in chunks] == [30] * 5
    whole, cut = results
    pd.testing.assert_frame_equal(whole.policies, cut.policies, rtol=1e-12, atol=1e-8)
    assert cut.variance == pytest.approx(whole.variance, rel=1e-12)
    np.testing.assert_allclose(cut.cash_flows(), whole.cash_flows(), rtol=1e-11)


def test_the_number_of_workers_changes_no_bit():
    one, three = (value(pension(), pensioners(10_001), workers=workers) for workers in (1, 3))
    assert one.policies.equals(three.policies)
    assert (one.variance, one.duration) == (three.variance, three.duration)


def steps(policies, wanted):
    case = Case(pension(), TO_110, CHAIN)
    rows = open_book(read_policies(policies), case).rows
    return Valuer(case, list(rows.columns), wanted, 1e-7).value(rows).steps


def test_a_block_of_policies_takes_about_one_step_a_year():
    assert steps(pensioners(320), Wanted(variance=True, cash_flows=True)) < 10 * 100


def test_policies_that_differ_only_in_amounts_share_their_work():
    policies = pensioners(3000).assign(age=lambda table: 20 + table["age"] // 10)
    assert steps(policies, Wanted()) < 100
