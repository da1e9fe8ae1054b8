"""The words for units of time under a year, in which maturities, ages and durations may be counted."""

from __future__ import annotations

import re

from ...tables.decrement import Step
from ...words import mentions, words

# As `words` spells them. A plural is a unit wherever it stands; a singular also dates things: "end of month".
PLURALS: dict[Step, str] = {
    "half-year": "half_years halfyears semesters halbjahre semestres",
    "quarter": "quarters qtrs quartale trimestres kvartaler",
    "month": "months mths mos mdr mnd maneder manader monate monaten mois maanden meses mesi miesiace miesiecy "
    "mesice kuukautta",
    "week": "weeks wks uger uker veckor wochen weken semaines semanas settimane",
    "day": "days dage dagar dager dagen tage tagen jours dias giorni dni",
}
SINGULARS: dict[Step, str] = {
    "half-year": "half_year halfyear semester halbjahr semestre",
    "quarter": "quarter qtr quartal trimestre kvartal",
    "month": "month mth mo m maned manad monat maand mes mese miesiac",
    "week": "week wk w uge woche semaine",
    "day": "day",
}


def words_for(step: Step) -> str:
    """The singulars and the plurals."""
    return f"{SINGULARS[step]} {PLURALS[step]}"


def speaks_of_short_unit(text: str) -> bool:
    """Whether a remark could say that something counts such units. `Month` and `in days` could, `30 days` not."""
    spaced = " ".join(words(text))
    uncounted = re.sub(r"\d+ \w+", " ", spaced)
    is_only_a_unit = len(spaced) > 1 and spaced in " ".join(SINGULARS.values()).split()
    return is_only_a_unit or mentions(uncounted, " ".join(PLURALS.values()))
