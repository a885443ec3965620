"""The rows of the view `severity`."""

import numpy as np
import pandas as pd

from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.outcomes import interval


def severity_frame(outbreak: InitialState) -> pd.DataFrame:
    parts = []
    for name, one in outbreak.severity.items():
        shares = np.vstack([one.share, one.overall_share])[: len(outbreak.rows)]
        basis = np.full(len(shares), "settings" if one.is_stated else "preset", object)
        if one.is_reported is not None:
            is_own = np.append(np.resize(one.is_reported, len(one.share)), True)[: len(shares)]
            signals = ", ".join(one.signals)
            basis = np.where(is_own, signals, f"{signals} of other locations")
            if len(one.is_reported) < len(one.share):
                basis = np.full(len(shares), f"{signals} of all locations together")
        keys = {"location": outbreak.rows, "outcome": name, "basis": basis}
        rounded = np.vectorize(lambda share: float(f"{share:.3g}"))(interval(shares))
        parts.append(
            pd.DataFrame(
                keys | dict(zip(("estimate", "lower", "upper"), rounded.T, strict=True))
            ).assign(
                source="estimated" if one.signals else "assumed",
                delay_days=round(one.delay_days, 1),
                stay_days=np.nan if name == "deaths" else round(one.stay_days, 1),
            )
        )
    return pd.concat(parts, ignore_index=True)
