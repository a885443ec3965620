"""Ranks the variants of a sweep."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from epiforecast.scenarios.frames import summary_frame
from epiforecast.scenarios.outcomes import STILL_RISING
from epiforecast.scenarios.projection_tables import Projections
from epiforecast.scenarios.scenario_runner import ScenarioRunner
from epiforecast.scenarios.schema import Sweep
from epiforecast.surveillance.panel import TOTAL


def ranked(sweep: Sweep, runner: ScenarioRunner) -> pd.DataFrame:
    """The best median is first. In a tie, fewer days under restriction are better."""
    chosen = runner.outbreak.mask([sweep.location])
    row = -1 if sweep.location == TOTAL else int(chosen.argmax())
    variants = {}
    for words, one in runner.scenarios.variants(sweep):
        summary = runner.run(runner.scenarios.base, one.interventions).summary
        variants[words] = {name: by_row[[row]] for name, by_row in summary.items()}
    sign = -1 if sweep.highest_first else 1

    def badness(variant: str) -> tuple[float, float]:
        # Only the first day over capacity can be missing. That means never.
        median = np.nan_to_num(variants[variant][sweep.rank_by][0, 0], nan=np.inf)
        return sign * median, variants[variant]["days_under_restriction"][0, 0]

    in_order = {variant: variants[variant] for variant in sorted(variants, key=badness)}
    frame = summary_frame(in_order, [runner.rows[row]], runner.days)
    frame = frame.rename(columns={"scenario": "variant"})
    rank = frame["variant"].cat.codes.astype("int64") + 1
    frame = frame.assign(sweep=sweep.name, rank=rank, ranked_by=sweep.rank_by)
    frame = frame.astype(dict.fromkeys(("variant", "location", "outcome"), str))
    return frame[Projections().sweeps.columns]


def sweep_warnings(sweeps: Sequence[Sweep], ranks: pd.DataFrame) -> Iterator[str]:
    for sweep in sweeps:
        notes = ranks["note"][(ranks["sweep"] == sweep.name) & (ranks["outcome"] == sweep.rank_by)]
        if sweep.name not in ranks["sweep"].to_numpy():
            yield f"Sweep {sweep.name!r} was skipped: {sweep.location} is left out."
        elif rising := (notes == STILL_RISING).sum():
            yield (
                f"In sweep {sweep.name!r}, {rising} of the {len(notes)} variants are still rising "
                "on the last day, so their true peaks are later and higher. Increase days."
            )
