"""Two exact valuations of the contract in annuities.py, written for it alone and sharing no code with thiele.

Each returns every policy's reserve, and the book's cash flow by year and product. The two lives are independent, so the
chance of each state is a product of their chances of being alive. The force of mortality is constant between birthdays,
and the forward rate between whole years.
"""

import math
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numba
import numpy as np
import pandas as pd

TODAY, BASE_YEAR, FIRST_BIRTH = 2025, 2012, 1900
AGES, YEARS = 200, 100
CERTAIN = 1e15  # the force where q is 1
ROUNDING = 1e-10  # an instalment that falls on a birthday or an anniversary must not miss it by a rounding error


class Basis(NamedTuple):
    force: np.ndarray  # year of birth, age
    hazard: np.ndarray  # its sum over the earlier ages
    log_price: np.ndarray  # of a bond, by whole year
    forward: np.ndarray


def make_basis(table: Path, scale: Path, prices: np.ndarray) -> Basis:
    """From the two XTbML files, and the prices of bonds for 0 to YEARS years."""
    q, improvement = rates_by_age(table), rates_by_age(scale)
    years = np.arange(FIRST_BIRTH, TODAY)[:, None] + np.arange(AGES) - BASE_YEAR
    with np.errstate(divide="ignore"):
        force = np.where(q == 1, CERTAIN, -np.log1p(-np.minimum(q * (1 - improvement) ** years, 1)))
    hazard = np.pad(force.cumsum(axis=1), ((0, 0), (1, 0)))
    return Basis(force, hazard, np.log(prices), -np.diff(np.log(prices)))


def rates_by_age(file: Path) -> np.ndarray:
    """The file's rates from age 0, with the last one held."""
    rates = np.array([float(cell.text) for cell in ElementTree.parse(file).iter("Y")])
    return rates.take(np.arange(AGES), mode="clip")


def columns(book: pd.DataFrame) -> tuple[np.ndarray, ...]:
    """The two ages, whether there is a spouse, the pension, the time of the first instalment, and the horizon."""
    age, spouse_age, duration, pension = book[["age", "spouse_age", "duration", "pension"]].to_numpy(float).T.copy()
    first = np.ceil(12 * duration - ROUNDING) / 12 - duration
    horizon = 115 - np.minimum(age, spouse_age)
    return age, spouse_age, (book["state"] == "both").to_numpy(bool), pension, first, horizon


def with_numpy(book: pd.DataFrame, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """A loop over the months, on arrays of all the policies."""
    age, spouse_age, married, pension, first, horizon = columns(book)

    def hazard(age_today: np.ndarray, t: np.ndarray | float) -> np.ndarray:
        born = (TODAY - FIRST_BIRTH - age_today + ROUNDING).astype(int)
        whole = (age_today + t - ROUNDING).astype(int)
        return basis.hazard[born, whole] + basis.force[born, whole] * (age_today + t - whole)

    member_today, spouse_today = hazard(age, 0.0), hazard(spouse_age, 0.0)
    reserves, flows = np.zeros(len(book)), np.zeros((YEARS, 3))
    for month in range(math.ceil(12 * horizon.max())):
        t, year = first + month / 12, month // 12
        member = np.exp(member_today - hazard(age, t))
        survivor = married * (1 - member) * np.exp(0.8 * (spouse_today - hazard(spouse_age, t)))
        indexed = pension * 1.02**year
        paid = np.array(
            [
                member * indexed * (age + t > 65 - ROUNDING),
                survivor * 0.6 * indexed,
                (member + survivor) * 60 * 1.025**t,
            ]
        ) * ((t < horizon - ROUNDING) / 12)
        reserves += paid.sum(axis=0) * np.exp(basis.log_price[year] - basis.forward[year] * (t - year))
        flows[year] += paid.sum(axis=1)
    return reserves, flows


def with_numba(book: pd.DataFrame, basis: Basis) -> tuple[np.ndarray, np.ndarray]:
    """A compiled loop over the policies and their months. It takes exponentials only once a year."""
    return _loop(*columns(book), basis)


@numba.njit(fastmath=True)
def _loop(ages, spouse_ages, married, pensions, firsts, horizons, basis):
    reserves, flows = np.zeros(ages.size), np.zeros((YEARS, 3))
    member_months, spouse_months = np.exp(-basis.force / 12), np.exp(-0.8 * basis.force / 12)
    discount_months, inflation = np.exp(-basis.forward / 12), 1.025 ** (1 / 12)
    for row in range(ages.size):
        age, spouse_age, first = ages[row], spouse_ages[row], firsts[row]
        born = int(TODAY - FIRST_BIRTH - age + ROUNDING)
        spouse_born = int(TODAY - FIRST_BIRTH - spouse_age + ROUNDING)
        member_today, spouse_today = _hazard(basis, born, age), _hazard(basis, spouse_born, spouse_age)
        member_birthday = spouse_birthday = 0  # the month in which each next has a new force
        member = spouse = member_month = spouse_month = reserve = 0.0
        months, retirement = _months_before(horizons[row] - first), _months_before(65 - age - first)
        pension, expense = pensions[row] / 12, 60 / 12 * 1.025**first
        for year in range((months + 11) // 12):
            discount = math.exp(basis.log_price[year] - basis.forward[year] * first)
            pensions_paid = spouses_paid = expenses_paid = 0.0
            for month in range(12 * year, min(12 * year + 12, months)):
                if month == member_birthday:
                    now = age + first + month / 12
                    whole = int(now - ROUNDING)
                    member = math.exp(member_today - _hazard(basis, born, now))
                    member_month = member_months[born, whole]
                    member_birthday += int(12 * (whole + 1 - now + ROUNDING)) + 1
                if month == spouse_birthday and married[row]:
                    now = spouse_age + first + month / 12
                    whole = int(now - ROUNDING)
                    spouse = math.exp(0.8 * (spouse_today - _hazard(basis, spouse_born, now)))
                    spouse_month = spouse_months[spouse_born, whole]
                    spouse_birthday += int(12 * (whole + 1 - now + ROUNDING)) + 1
                survivor = (1 - member) * spouse
                to_member = member * pension if month >= retirement else 0.0
                to_spouse, expenses = survivor * 0.6 * pension, (member + survivor) * expense
                reserve += discount * (to_member + to_spouse + expenses)
                pensions_paid += to_member
                spouses_paid += to_spouse
                expenses_paid += expenses
                member *= member_month
                spouse *= spouse_month
                discount *= discount_months[year]
                expense *= inflation
            flows[year, 0] += pensions_paid
            flows[year, 1] += spouses_paid
            flows[year, 2] += expenses_paid
            pension *= 1.02
        reserves[row] = reserve
    return reserves, flows


@numba.njit(inline="always")
def _hazard(basis, born, age):
    whole = int(age - ROUNDING)
    return basis.hazard[born, whole] + basis.force[born, whole] * (age - whole)


@numba.njit(inline="always")
def _months_before(time):
    return math.ceil(12 * (time - ROUNDING))
