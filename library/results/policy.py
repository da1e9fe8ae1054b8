"""The figures of one policy. A book has `Products` and `CashFlows` too."""

from __future__ import annotations

from collections.abc import Mapping

from .block import Block, Matrix, Number, Numbers


class PresentValue(Block):
    mean: Number
    variance: Number
    std: Number
    skewness: Number
    excess_kurtosis: Number
    moments: Numbers
    central_moments: Numbers
    standardized_moments: Numbers


class StateReserves(Block):
    reserve: Numbers
    variance: Numbers


class Products(Block):
    names: list[str]
    means: Numbers


class ProductMoments(Products):
    covariance: Matrix
    correlation: Matrix


class HorizonMoments(Block):
    means: Numbers
    covariance: Matrix


class MarginColumns(Block):
    mean: Numbers
    std: Numbers
    margin: Numbers
    joint_margin: Numbers


class SafetyMargins(Block):
    lives: Number
    level: float
    names: list[str]
    columns: MarginColumns


class ReservePath(Block):
    reserve: Numbers
    std: Numbers


class ReservePaths(Block):
    times: list[float]
    ages: list[float]
    by_state: dict[str, ReservePath]


class StateProbabilities(Block):
    times: list[float]
    by_state: Mapping[str, Numbers]


class SumsAtRisk(Block):
    times: list[float]
    by_transition: Mapping[str, Numbers]


class CorrelationPaths(Block):
    times: list[float]
    by_pair: Mapping[str, Numbers]


class CashFlows(Block):
    years: list[int]
    by_product: Mapping[str, Numbers]
    total: Numbers
    discounted_total: Numbers


class VarianceSources(Block):
    years: list[int]
    by_source: Mapping[str, Numbers]
    totals: Mapping[str, Number]


class Accuracy(Block):
    tolerance: float
    means: Number
    higher_moments: Number
