"""The example scenarios for a folder with ages and no scenario file."""

from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.scenarios.initial_state import InitialState
from epiforecast.scenarios.schema import ScenarioFile

_DAILY_DOSES = 0.01  # for each person


def with_age_examples(
    file: ScenarioFile, outbreak: InitialState, ages: AgeStructure
) -> ScenarioFile:
    scenarios, sweeps = [], []
    if "school" in ages.by_setting:
        scenarios.append(
            {
                "name": "close_schools",
                "description": "There are no contacts at school from today, and contacts "
                "elsewhere do not increase. Schools are assumed to be open as usual now.",
                "intervention": [
                    {"name": "Closed schools", "kind": "cut", "strength": 1, "setting": "school"}
                ],
            }
        )
    if outbreak.depletes:
        vaccination = {
            "name": "Vaccination",
            "kind": "vaccination",
            "doses_per_day": float(f"{_DAILY_DOSES * outbreak.population.sum():.1g}"),
            "efficacy": 0.5,
            "severe_efficacy": 0.8,
            "coverage": 0.7,
            "priority": "oldest first",
        }
        scenarios.append(
            {
                "name": "vaccinate_oldest_first",
                "description": "An example, not a real vaccine or supply.",
                "intervention": [vaccination],
            }
        )
        adults = [band for band in ages.groups.bands if band.first >= 18 and band.last < 65]
        orders: list[object] = ["oldest first", "youngest first", "all together"]
        orders += [[f"{adults[0].first}-{adults[-1].last}"]] if adults else []
        sweeps.append(
            {
                "name": "vaccination_order",
                "scenario": "vaccinate_oldest_first",
                "vary": {"priority": orders},
                "rank_by": "total_deaths" if "deaths" in outbreak.severity else "total_cases",
            }
        )
    added = ScenarioFile.model_validate({"scenario": scenarios, "sweep": sweeps})
    return file.model_copy(
        update={"scenarios": file.scenarios + added.scenarios, "sweeps": file.sweeps + added.sweeps}
    )
