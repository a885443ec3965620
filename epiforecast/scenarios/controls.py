"""The quantities that interventions can change on one day."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiforecast.inference.progression import Singles
from epiforecast.surveillance.panel import Floats

UNCHANGED = np.ones((1, 1))


class ContactChange(NamedTuple):
    """A change to some of the contacts in a place."""

    factor: Floats  # broadcasts to (locations, draws)
    pairs: Singles  # (groups, groups): the share of their contacts that it applies to
    settings: Collection[str] | None  # None for all

    def equals(self, other: "ContactChange") -> bool:
        return self.pairs is other.pairs and np.array_equal(self.factor, other.factor)


@dataclass
class Controls:
    """Each array broadcasts to (locations, draws), or to (groups, locations, draws) if marked.

    An array is replaced and never changed in place, so the same object always has the same values.
    """

    beta: Floats  # of residents, wherever they are
    contact: Floats  # multiplies transmission in a place, visitors included
    recovery: Floats  # multiplies the recovery rate; by group
    travel: Floats  # multiplies commuting
    unprotected: Floats  # the share of the susceptible left after the day's vaccination; by group
    at_risk: Floats  # the same for those who can become severely ill; by group
    contact_changes: tuple[ContactChange, ...] = ()

    @classmethod
    def unchanged(cls, beta: Floats) -> "Controls":
        return cls(beta, UNCHANGED, UNCHANGED, UNCHANGED, UNCHANGED, UNCHANGED)
