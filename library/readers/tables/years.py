"""Tables with rates for several years: one year is chosen, or each life is followed along its cohort."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence

from ...words import mentions
from ..files.grid import Grid
from ..files.keys import OpenKeysError
from .columns import Column
from .keys import Cohorts, TableKeys
from .rates import Rates
from .vocabulary import speaks_of_birth, speaks_of_calendar, titles_birth

# Years that begin later than this before the valuation are not the years of birth of adults.
_ADULT_AGE = 18
_FEWEST_PROJECTED = 3


def periods_of(columns: Sequence[Column]) -> list[range]:
    return sorted({column.years for column in columns if column.years}, key=min)


def stated_cohorts(columns: Sequence[Column], title: str) -> Cohorts | None:
    """What the years are, if their own header or else the title says."""
    corner = "".join(re.split(r"[\\/]", columns[-1].age_label)[1:])
    header = f"{columns[-1].year_label} {corner}"
    for text, of_birth in ((header, speaks_of_birth(header)), (title, titles_birth(title))):
        if of_birth != speaks_of_calendar(text) and (of_birth or not mentions(text, "cohort generation")):
            return "birth" if of_birth else "calendar"
    return None


def cohorts_to_follow(
    columns: Sequence[Column], title: str, keys: TableKeys, date: datetime.date | None
) -> Cohorts | None:
    """What the years are, if all of them are to be read.

    Without the key `year`, they are if the file calls them years of birth, or if they project from about `date` on.
    """
    periods, stated = periods_of(columns), stated_cohorts(columns, title)
    if keys.year is not None:
        return None if isinstance(keys.year, int) else keys.year
    if len(periods) < 2 or keys.by == "duration":
        return None
    if stated == "birth":
        return "birth"
    if date is None or len(periods) < _FEWEST_PROJECTED or periods[-1][-1] <= date.year + 1:
        return None
    unbroken = [year for period in periods for year in period] == list(range(periods[0][0], periods[-1][-1] + 1))
    return "calendar" if unbroken and (stated or periods[0][0] > date.year - _ADULT_AGE) else None


def year_question(periods: Sequence[range], stated: Cohorts | None) -> OpenKeysError:
    """The question which year is meant, or whether all are."""
    cohorts = (stated,) if stated else ("calendar", "birth")
    meanings = {"calendar": '"calendar" if they are calendar years', "birth": '"birth" if they are years of birth'}
    last, *earlier = (period[0] for period in reversed(periods))
    # The clock only orders the offers: the last year of a projection is the least likely to be meant.
    projects = periods[-1][-1] > datetime.date.today().year + 1
    return OpenKeysError(
        f"it has tables for {len(periods)} years or periods, from {periods[0][0]} to {periods[-1][-1]}",
        {"year": (*cohorts, *reversed(earlier), last) if projects else (last, *cohorts, *earlier)},
        "Set year to one of them for all lives or, to follow each life along its cohort, to "
        f"{' or '.join(meanings[name] for name in cohorts)}.",
    )


def of_one_year(columns: list[Column], title: str, year: int | None) -> list[Column]:
    """The columns of the chosen year. There is no need to choose among fewer than two."""
    periods = periods_of(columns)
    if year is None and len(periods) < 2:
        return columns
    found = [column for column in columns if column.years and year in column.years]
    # Overlapping periods, such as 2019-2021 and 2020-2022, go by their first year.
    found = [column for column in found if column.years and column.years[0] == year] or found
    if len(periods_of(found)) != 1:
        raise year_question(periods, stated_cohorts(columns, title))
    return found


def year_by_year(grid: Grid, columns: Sequence[Column]) -> list[tuple[int, int]]:
    """Each year in order, with the index of its column."""
    indices: dict[int, int] = {}
    for index, column in enumerate(columns):
        for year in column.years or ():
            if indices.setdefault(year, index) != index:
                cure = "Choose one period with year or column, or leave the others out with range."
                raise grid.error(f"the year {year} is in two periods", cure, *column.places[0])
    return sorted(indices.items())


def doubts_of_one_year(rates: Rates, date: datetime.date | None) -> list[str]:
    """One year of a projection, taken for all the years to come."""
    year, years = rates.year, rates.offered_years
    if not (years and year and date) or years[-1] <= date.year + 1 or year <= date.year - _ADULT_AGE:
        return []
    return [
        f"The table '{rates.name}' is read at {year} for all future years, though its file has rates for {years[0]} to "
        f'{years[-1]}. Set year = "calendar" to follow each life along its cohort, or keep only that year with range.'
    ]
