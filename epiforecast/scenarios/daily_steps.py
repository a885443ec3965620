"""One scenario, day by day, in every location and draw."""

from collections.abc import Iterator, Mapping, Sequence

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.base import Base, CoupledBeta, on_day
from epiforecast.scenarios.burden import DAILY, Burden
from epiforecast.scenarios.initial_state import Mask
from epiforecast.scenarios.interventions import Context, Intervention, Travel
from epiforecast.scenarios.metapopulation import Controls, Metapopulation
from epiforecast.scenarios.mobility import Mobility
from epiforecast.surveillance.panel import Floats


def simulate(
    base: Base,
    mobility: Mobility,
    days: int,
    interventions: Sequence[Intervention] = (),
    levels: Mapping[str, float] = {},
) -> Iterator[tuple[Singles, Mask]]:
    """Each day's outcomes (DAILY, locations, draws), overwritten by the next day's, and where
    transmission or travel is below that of the base."""
    outbreak, context = base.outbreak, Context(base.outbreak, levels)
    regions, burden = Metapopulation(outbreak, mobility), Burden(outbreak)
    coupled = CoupledBeta(base, regions, mobility)
    eve = dict(zip(DAILY, burden.outcomes, strict=True))  # views, so always the newest day
    # Of two that set R, the one that began later rules.
    in_order = sorted(interventions, key=lambda one: one.period(outbreak.forecast_date)[0])
    acting = [(one, one.switch(outbreak), one.effect(context)) for one in in_order]

    def act(controls: Controls, day: int, on_travel: bool) -> None:
        for one, where_on, effect in acting:
            if isinstance(one, Travel) == on_travel:
                effect(controls, where_on(day, eve), eve)

    for day in range(days):
        controls = Controls.unchanged(outbreak.beta)
        act(controls, day, on_travel=True)
        controls.beta = beta = coupled.on(day, controls.travel)
        act(controls, day, on_travel=False)
        burden.advance(regions.advance(controls))
        for outcome, factors in base.factors.items():
            eve[outcome] *= on_day(factors, day)
        yield burden.outcomes, _restricted(controls, beta)


def _restricted(controls: Controls, unchanged_beta: Floats) -> Mask:
    if controls.beta is unchanged_beta:
        fewer_contacts = controls.contact < 1
    else:
        fewer_contacts = controls.beta * controls.contact < unchanged_beta
    return fewer_contacts | (controls.travel < 1)
