"""Mixing between age groups and locations: the contact matrix combined with commuting."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from epiforecast.inference.progression import Singles
from epiforecast.scenarios.ages.age_structure import AgeStructure
from epiforecast.scenarios.controls import Controls
from epiforecast.scenarios.mixing import Mixing, Sparse, prevalence_met, sparse_product

MOST_DENSE_LOCATIONS = 32


@dataclass(frozen=True)
class _SparseLinks:
    outward: Sparse
    homeward: Sparse
    per_person: Singles  # (locations, draws or 1): a place's contact factor divided by its people


@dataclass(frozen=True)
class AgeMixing:
    intensity: Singles  # (groups, groups, locations times draws or 1)
    # A few locations with the same contacts use one dense matrix for both journeys.
    links: Singles | _SparseLinks

    @classmethod
    def under(cls, controls: Controls, mixing: Mixing, ages: AgeStructure) -> Self:
        intensity, per_person = _intensity(controls, ages), controls.contact / mixing.present
        locations = len(per_person)
        if intensity.shape[-1] == per_person.shape[-1] == 1 and locations <= MOST_DENSE_LOCATIONS:
            matrix, scratch = np.empty((2, locations, locations))
            prevalence_met(np.eye(locations), mixing, per_person, scratch, matrix)
            return cls(intensity, _singles(matrix))
        outward, homeward = (
            one._replace(values=_singles(one.values)) for one in (mixing.outward, mixing.homeward)
        )
        return cls(intensity, _SparseLinks(outward, homeward, _singles(per_person)))

    def prevalence_met(self, infectious: Singles, scratch: Singles, out: Singles) -> None:
        """Sets `out` to the prevalence that each group's residents meet over a day.

        The arrays are (groups, locations, draws).
        """
        if not isinstance(self.links, _SparseLinks):
            self._between_ages(infectious, scratch)
            np.matmul(self.links, scratch, out=out)
            return
        for of_group, present in zip(infectious, out, strict=True):
            sparse_product(*self.links.outward, of_group, present)
        self._between_ages(out, scratch)
        scratch *= self.links.per_person
        for risk, met in zip(scratch, out, strict=True):
            sparse_product(*self.links.homeward, risk, met)

    def _between_ages(self, values: Singles, out: Singles) -> None:
        values, out = values.reshape(len(values), -1), out.reshape(len(out), -1)
        if self.intensity.shape[-1] == 1:
            np.matmul(self.intensity[..., 0], values, out=out)
        else:
            np.einsum("abl,bl->al", self.intensity, values, out=out)


def _intensity(controls: Controls, ages: AgeStructure) -> Singles:
    if not controls.contact_changes:
        return _singles(ages.intensity[..., None])
    total = _singles(ages.intensity - np.sum(list(ages.by_setting.values()), axis=0))[
        ..., None, None
    ]
    for setting, intensity in ages.by_setting.items():
        changed = _singles(intensity)[..., None, None]
        for change in controls.contact_changes:
            if change.settings is None or setting in change.settings:
                changed = changed * (
                    1 + _singles(change.factor - 1) * change.pairs[..., None, None]
                )
        total = total + changed
    if (total == total[..., :1, :1]).all():
        return _singles(total[..., 0, :1])
    lanes = (*total.shape[:2], *controls.beta.shape)
    return _singles(np.broadcast_to(total, lanes).reshape(*total.shape[:2], -1))


def _singles(values: np.ndarray) -> Singles:
    return np.array(values, np.float32, order="C")
