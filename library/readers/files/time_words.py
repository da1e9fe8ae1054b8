"""The words for units of time under a year, in which maturities, ages and durations may be counted."""

from __future__ import annotations

from ...tables.decrement import Step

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
