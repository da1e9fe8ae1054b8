"""Projects one policy or a book through time, and tests its profit."""

from __future__ import annotations

from contextlib import nullcontext

from thiele.contracts.case import Case
from thiele.portfolio.changed_reserves import Part
from thiele.portfolio.outlook import outlook_of_book, part_run_off, tested_book
from thiele.portfolio.valued_book import ValuedBook
from thiele.runs.blocks import projection as projection_blocks
from thiele.runs.blocks.findings import Findings
from thiele.solvers.batch.ledger import RunOff
from thiele.valuation.profit_terms import ProfitTerms
from thiele.valuation.profit_test import profit_tests, tested_policy
from thiele.valuation.projection import outlook_of

from .policy import Moments
from .task import Workers, task


@task("Project the policy")
def project_policy(moments: Moments, terms: ProfitTerms | None) -> Findings:
    """Its run-off and profits, which are tested on any `terms`."""
    policy, found = moments.policy.copy(), Findings()
    with nullcontext() if terms else found.optional("the projection"):
        outlook = outlook_of(policy)
        tests = profit_tests(outlook, tested_policy(policy), terms) if terms else {}
        found.add(projection_blocks.figures(outlook, tests))
    found.warnings[:0] = policy.warnings
    return found


@task("Project the book")
def project_book(valued: ValuedBook, terms: ProfitTerms | None, workers: Workers) -> Findings:
    """The same for a book, and by group. The `workers` are needed only for profits under a chain."""
    outlook = outlook_of_book(valued, lambda _, shared, parts: workers.map(project_policies, shared, parts))
    tests = profit_tests(outlook, tested_book(valued), terms) if terms else {}
    return projection_blocks.figures(outlook, tests, valued.projection)


@task("Project the policies on the chain's curve")
def project_policies(shared: tuple[Case, float], part: Part) -> RunOff:
    """The run-off of one chunk, for a case and a tolerance."""
    return part_run_off(shared, part)
