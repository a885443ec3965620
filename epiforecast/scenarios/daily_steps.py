"""One scenario, day by day, in every location and draw."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.base_scenario import Base, CoupledBeta, on_day
from epiforecast.scenarios.burden import DAILY, Burden
from epiforecast.scenarios.controls import Controls
from epiforecast.scenarios.initial_state import Mask
from epiforecast.scenarios.intervention_base import Context, Intervention
from epiforecast.scenarios.interventions import Travel
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.poisson_noise import as_counts, census_normals
from epiforecast.surveillance.panel import Floats


def simulate(
    base: Base,
    mobility: Mobility,
    days: int,
    interventions: Sequence[Intervention] = (),
    levels: Mapping[str, float] = {},
    by_age: Callable[[Singles], None] | None = None,
) -> Iterator[tuple[Singles, Mask]]:
    """Yields each day's outcomes, and where transmission or travel is below that of the base.

    The outcomes are (DAILY, locations, draws), and the next day overwrites them. `by_age` is called
    with each day's (DAILY, groups, locations, draws).
    """
    outbreak, context = base.outbreak, Context(base.outbreak, levels)
    regions, burden = base.regions(mobility), Burden(base.start)
    coupled = CoupledBeta(base, regions, mobility)
    yesterday = dict(zip(DAILY, burden.outcomes, strict=True))  # views of the newest day
    # If two interventions set R, the one that began later is used.
    in_order = sorted(interventions, key=lambda one: one.period(outbreak.forecast_date)[0])
    acting = [(one, one.switch(outbreak), one.effect(context)) for one in in_order]

    censuses = {
        name: census_normals(outbreak, name) for name in base.with_noise if name != "deaths"
    }

    def act(controls: Controls, day: int, on_travel: bool) -> None:
        for one, where_on, effect in acting:
            if isinstance(one, Travel) == on_travel:
                effect(controls, where_on(day, yesterday), yesterday)

    for day in range(days):
        controls = Controls.unchanged(outbreak.beta)
        act(controls, day, on_travel=True)
        controls.beta = beta = coupled.on(day, controls.travel)
        act(controls, day, on_travel=False)
        factors = {outcome: on_day(by_day, day) for outcome, by_day in base.factors.items()}
        burden.advance(regions.advance(controls), factors, regions.relative_severity)
        if by_age:
            by_age(burden.by_age)
        for outcome, normals in censuses.items():
            yesterday[outcome][:] = as_counts(yesterday[outcome], next(normals))
        yield burden.outcomes, _restricted(controls, beta)


def _restricted(controls: Controls, unchanged_beta: Floats) -> Mask:
    if controls.beta is unchanged_beta:
        fewer_contacts = controls.contact < 1
    else:
        fewer_contacts = controls.beta * controls.contact < unchanged_beta
    for change in controls.contact_changes:
        fewer_contacts = fewer_contacts | (change.factor < 1)
    return fewer_contacts | (controls.travel < 1)
