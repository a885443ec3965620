"""What the steps of reading a table collect for its description and its warnings."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class LeftOut:
    """Rows or columns that are not used."""

    what: str
    events: float | None = None  # their sum, if they were counted after differencing
    size: float = 0.0  # as a multiple of the used rows that should hold the same events
    remedy: str = ""  # for the warning if they are larger than the used rows


@dataclass
class Notes:
    """What the user is told about the reading."""

    facts: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    has_withheld_values: bool = False
    sums_of_ages: list[str] = field(default_factory=list)  # totals beside the age columns
