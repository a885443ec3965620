"""One scenario, day by day, in every location and draw."""

from collections.abc import Iterator, Sequence

from epiforecast.scenarios.burden import DAILY, Burden, Singles
from epiforecast.scenarios.interventions import Context, Intervention
from epiforecast.scenarios.metapopulation import Controls, Metapopulation
from epiforecast.scenarios.mobility import Mobility
from epiforecast.scenarios.outbreak import Mask
from epiforecast.surveillance.panel import Floats


def simulate(
    context: Context, mobility: Mobility, interventions: Sequence[Intervention], days: int
) -> Iterator[tuple[Singles, Mask]]:
    """Each day's outcomes (DAILY, locations, draws), until the next, and where life is restricted."""
    outbreak = context.outbreak
    regions, burden = Metapopulation(outbreak, mobility), Burden(outbreak)
    beta = outbreak.beta * regions.rescaling()
    eve = dict(zip(DAILY, burden.outcomes, strict=True))  # views, so always the newest day
    # Of two that set R, the one that began later rules.
    in_order = sorted(interventions, key=lambda one: one.period(outbreak.forecast_date)[0])
    acting = [(one.switch(outbreak), one.effect(context)) for one in in_order]
    for day in range(days):
        controls = Controls.unchanged(beta)
        for where_on, act in acting:
            act(controls, where_on(day, eve), eve)
        burden.advance(regions.advance(controls))
        yield burden.outcomes, _restricted(controls, beta)


def _restricted(controls: Controls, unchanged_beta: Floats) -> Mask:
    if controls.beta is unchanged_beta:
        fewer_contacts = controls.contact < 1
    else:
        fewer_contacts = controls.beta * controls.contact < unchanged_beta
    return fewer_contacts | (controls.travel < 1)
