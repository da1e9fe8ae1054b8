"""A policy or a book through time: what is expected to be left at each year's end, and the profit on the way."""

from __future__ import annotations

from collections.abc import Mapping

from .block import Block, Matrix, Maybe, Number, Numbers


class GroupProjection(Block):
    """Each matrix has a row for each of the column's `values`, and in it an entry for each year."""

    values: list[str]
    reserve: Matrix
    lives: Matrix


class ProfitTest(Block):
    """`initial_profit` arises at time 0. The rate of return is null if there is none or several."""

    risk_discount_rate: float
    initial_profit: Number
    present_value: Number
    premiums_value: Number
    margin: Number
    internal_rate_of_return: Number
    note: Maybe[str] = None


class BasisProjection(Block):
    """`profit[k]` arises at the end of year k + 1."""

    reserve: Numbers
    profit: Numbers
    profit_test: Maybe[ProfitTest] = None


class Projection(Block):
    """`years` counts from 0, which is the valuation."""

    years: list[int]
    reserve: Numbers
    lives: Mapping[str, Numbers]
    groups: Maybe[dict[str, GroupProjection]] = None
    bases: Maybe[dict[str, BasisProjection]] = None
    notes: Maybe[list[str]] = None
