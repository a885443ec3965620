"""The presets' relative risks by age. docs/ages.md gives the source of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epiforecast.age_bands import Band, bands_from


class AgeRisks(NamedTuple):
    source: str
    by_band: dict[Band, float]  # the risk for one case; only the ratios matter


def _risks(source: str, first_ages: Sequence[int], risks: np.ndarray) -> AgeRisks:
    return AgeRisks(source, dict(zip(bands_from(first_ages), risks.tolist(), strict=True)))


_COVID_ADMISSION = _risks(
    "the US CDC's rate ratios for 2020 to 2023",
    [0, 5, 18, 30, 40, 50, 65, 75, 85],
    np.divide([0.7, 0.2, 1, 1.5, 1.8, 3.1, 5, 9.3, 15], [0.5, 0.7, 1, 1, 0.9, 0.8, 0.6, 0.7, 0.8]),
)
_COVID_DEATH_LINE = np.polyfit(
    [10, 25, 55, 65, 75, 85], np.log([0.002, 0.01, 0.4, 1.4, 4.6, 15]), 1
)
_COVID_DEATH = _risks(
    "Levin and others, 2020", range(91), np.exp(np.polyval(_COVID_DEATH_LINE, range(91)))
)
_FLU_ILLNESSES = [3_018_815, 6_622_851, 9_794_700, 7_224_769, 2_247_586]
_FLU_ADMISSION, _FLU_DEATH = (
    _risks(
        "the US CDC's estimates for 2018-19", [0, 5, 18, 50, 65], np.divide(counts, _FLU_ILLNESSES)
    )
    for counts in ([21_046, 18_159, 54_978, 76_617, 204_326], [216, 156, 1_590, 4_396, 21_261])
)

# The sources do not cover intensive care, so the risks of admission are used for it.
AGE_RISKS = {
    "covid-19": {"hospital": _COVID_ADMISSION, "icu": _COVID_ADMISSION, "death": _COVID_DEATH},
    "influenza": {"hospital": _FLU_ADMISSION, "icu": _FLU_ADMISSION, "death": _FLU_DEATH},
}
