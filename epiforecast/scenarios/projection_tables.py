"""The tables of one run of the scenarios."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

_INTERVAL = "median lower upper"


def _empty(columns: str) -> Callable[[], pd.DataFrame]:
    return partial(pd.DataFrame, columns=columns.split())


@dataclass(frozen=True)
class Projections:
    """Each table is empty by default. 95% of the draws are between `lower` and `upper`."""

    results: pd.DataFrame = field(
        default_factory=_empty(f"scenario location date outcome {_INTERVAL}")
    )
    summary: pd.DataFrame = field(
        default_factory=_empty(f"scenario location outcome {_INTERVAL} note base")
    )
    ages: pd.DataFrame = field(
        default_factory=_empty(f"scenario location outcome {_INTERVAL} note base age_group")
    )
    assumptions: pd.DataFrame = field(default_factory=_empty("scenario name value"))
    capacities: pd.DataFrame = field(default_factory=_empty("location outcome capacity"))
    chances: pd.DataFrame = field(
        default_factory=_empty("scenario location outcome date probability probability_by_then")
    )
    sweeps: pd.DataFrame = field(
        default_factory=_empty(f"sweep rank variant ranked_by location outcome {_INTERVAL} note")
    )
    severity: pd.DataFrame = field(
        default_factory=_empty(
            "location outcome basis estimate lower upper source delay_days stay_days"
        )
    )
    mobility: str = ""
    warnings: tuple[str, ...] = ()
