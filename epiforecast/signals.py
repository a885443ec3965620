"""What a signal is: a named series, with a unit that says how its values combine."""

import math
import re
from dataclasses import dataclass
from enum import StrEnum

from epiforecast.errors import InputError
from epiforecast.phrases import quoted


class Unit(StrEnum):
    COUNT = "count"
    LEVEL = "level"
    RATE = "rate"
    PERCENT = "percent"

    @property
    def adds_up(self) -> bool:
        """Whether the values of two locations can be summed."""
        return self in (Unit.COUNT, Unit.LEVEL)

    @property
    def highest(self) -> float:
        return 100 if self is Unit.PERCENT else math.inf

    @property
    def words(self) -> str:
        return _UNIT_WORDS[self]


class Outcome(StrEnum):
    """The kind of event in a count. It decides how the count relates to infections."""

    CASES = "cases"
    ADMISSIONS = "admissions"
    DEATHS = "deaths"
    OTHER = "other"


_UNIT_WORDS = {
    Unit.COUNT: "a count of new events",
    Unit.LEVEL: "a census",
    Unit.RATE: "a rate",
    Unit.PERCENT: "a percentage",
}
_WEEKLY_WORDS = {
    Unit.COUNT: " a week",
    Unit.LEVEL: " on each week's last day",
    Unit.RATE: ", weekly mean",
    Unit.PERCENT: ", weekly mean",
}
# The first pattern that matches is used.
_OUTCOME_WORDS = {
    Outcome.DEATHS: r"death|fatalit",
    Outcome.OTHER: r"\bicu\b|intensive|imported|severe",
    Outcome.ADMISSIONS: r"admission|hospitali[sz]ation|\bhosp\b",
    Outcome.CASES: r"\b(cases?|confirmed|infections|positives|notifications)\b",
}
_INTENSIVE_CARE = r"\b(icu|itu|intensive|critical)\b"
_HOSPITAL = r"hosp|inpatient|\bbeds?\b"
# "ICU beds" may be the beds that exist, so a census must say that it counts people.
_OF_PATIENTS = r"occup|patient|census|current|hospitali[sz]ed|\bin\b"
_NOT_OF_ALL_PATIENTS = r"capacity|availab|free|staff|vent|child|p.?ediatric|adult|\bnon\b"
_ABBREVIATIONS = ("ari", "ed", "icu", "ili", "rsv", "sari")
_LONGEST_NAME = 80
# A signal's name becomes a column name beside these columns.
_RESERVED_NAMES = ("location", "date", "as_of")

UNNAMED = "All"  # the one location of a file that names none
DEFAULT_UNITS = {
    "cases": Unit.COUNT,
    "hospital_occupancy": Unit.LEVEL,
    "icu_occupancy": Unit.LEVEL,
}


@dataclass(frozen=True)
class Signal:
    name: str
    unit: Unit = Unit.COUNT
    stated_outcome: Outcome | None = None

    @property
    def outcome(self) -> Outcome:
        """The stated outcome, or else the one that the name suggests."""
        if self.unit is not Unit.COUNT:
            return Outcome.OTHER
        named = (o for o, words in _OUTCOME_WORDS.items() if re.search(words, self.words.lower()))
        return self.stated_outcome or next(named, Outcome.OTHER)

    @property
    def severe_outcome(self) -> str | None:
        """The scenario outcome that this signal measures, as a census or as new events."""
        name = self.words.lower()
        if self.outcome is Outcome.DEATHS:
            return "deaths"
        if self.outcome is Outcome.ADMISSIONS:
            return "hospital_occupancy"
        is_census = self.unit is Unit.LEVEL and re.search(_OF_PATIENTS, name)
        is_inflow = self.unit is Unit.COUNT and "admission" in name and not self.stated_outcome
        if not (is_census or is_inflow) or re.search(_NOT_OF_ALL_PATIENTS, name):
            return None
        if re.search(_INTENSIVE_CARE, name):
            return "icu_occupancy"
        return "hospital_occupancy" if is_census and re.search(_HOSPITAL, name) else None

    @property
    def words(self) -> str:
        """The name as it is written in a sentence."""
        return " ".join(w.upper() if w in _ABBREVIATIONS else w for w in self.name.split("_"))

    @property
    def weekly_words(self) -> str:
        """What a week's value is, for the heading of a column or a chart."""
        return f"{self.words}{_WEEKLY_WORDS[self.unit]}"

    @property
    def weekly_target(self) -> str:
        return f"weekly {self.name}"

    @property
    def daily_target(self) -> str:
        return f"daily {self.name}"

    def format(self, value: float) -> str:
        """People as whole numbers; a rate with three significant digits."""
        if self.unit.adds_up or abs(value) >= 100 or value == 0:
            digits = f"{round(value):,}"
        else:
            digits = f"{value:.{2 - math.floor(math.log10(abs(value)))}f}"
        return digits + "%" * (self.unit is Unit.PERCENT)


CASES, IMPORTED, DEATHS = Signal("cases"), Signal("imported"), Signal("deaths")


def check_signal_name(name: str) -> str:
    if not name or name != name.strip() or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"{quoted(name)} cannot name a signal. Use 1 to {_LONGEST_NAME} printable characters, "
            "with no space at either end."
        )
    if name in _RESERVED_NAMES:
        raise InputError(
            f"{quoted(name)} cannot name a signal. Choose a name that says what it measures."
        )
    return name


def check_unit(name: str, unit: Unit | None) -> None:
    if name == CASES.name and unit and unit is not Unit.COUNT:
        raise InputError(
            f"The signal 'cases' is always a count, and cannot be {unit.words}. "
            "Give the signal another name, for example with --signal NAME."
        )
