"""What the user of a book's figures should know."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..contracts.interest_slips import curve_warnings
from ..contracts.likely_slips import doubts
from .near_misses import warnings_of
from .valued_book import ValuedBook

_SMALL_SHARE = 0.1  # lives with less of the variance than this cannot spoil the quantiles
_ENOUGH_LIVES = 30
_HIGH_SKEWNESS = 1.0


def all_warnings(valued: ValuedBook) -> tuple[str, ...]:
    """The first warnings, and those that take single valuations of some policies."""
    return (*first_warnings(valued), *valued.audit.warnings, *_of_quantiles(valued))


def first_warnings(valued: ValuedBook) -> list[str]:
    """The warnings that take no further work."""
    found = [*_of_inputs(valued), *_of_coupling(valued), *_of_premiums(valued), *_of_payments(valued)]
    return list(dict.fromkeys(found))


def _of_inputs(valued: ValuedBook) -> Iterator[str]:
    yield from valued.book.warnings
    yield from doubts(valued.case)
    if valued.faults:
        yield f"{len(valued.faults):,} of {len(valued.book):,} rows were set aside, and are in no total."
    yield from warnings_of(valued.misses, valued.book.name_rows)
    for basis in (valued.case.interest, valued.pricing or valued.case.interest):
        yield from curve_warnings(basis, valued.horizon)


def _of_coupling(valued: ValuedBook) -> Iterator[str]:
    if not valued.coupled:
        return
    if valued.book.variance and valued.variance_note:
        yield valued.variance_note
    yield "Duration and convexity hold the cash flow fixed, though it depends on the short rate."


def _of_premiums(valued: ValuedBook) -> Iterator[str]:
    if (name := valued.book.premium) is None:
        return
    premiums = valued.figures["premium"]
    if lacking := int(np.isnan(premiums).sum()):
        yield f"{lacking:,} of the policies have no premium, because their value does not depend on {name}."
    if negative := int((premiums < 0).sum()):
        yield f"{name} is negative for {negative:,} of the policies. Benefits are positive, premiums negative."
    if rivals := int(valued.figures["has_rival_premium"].sum()):
        yield f"Another value of {name} may also balance {rivals:,} of the policies. The one nearest zero is used."


def _of_payments(valued: ValuedBook) -> Iterator[str]:
    paid = np.abs(valued.flows.by_year(discounted=False)).sum(axis=0)
    for product, amount in zip(valued.case.contract.products, paid, strict=True):
        if not amount:
            yield f"No policy ever pays '{product}'."
    if idle := int(np.count_nonzero(valued.figures["gross"] == 0)):
        yield f"{idle:,} of the policies have no payments to come, and so a reserve of 0."


def _of_quantiles(valued: ValuedBook) -> Iterator[str]:
    biometric, variance = valued.biometric_variance, valued.variance
    if not biometric or not variance or biometric < _SMALL_SHARE * variance:
        return
    like_lives = biometric**2 / valued.total(valued.own_variances**2)
    shape = valued.shape
    if shape and like_lives >= _ENOUGH_LIVES and abs(shape.skewness) * (biometric / variance) ** 1.5 < _HIGH_SKEWNESS:
        return
    yield "A few lives or a few claims carry much of the book's risk, so its quantiles are only rough."
