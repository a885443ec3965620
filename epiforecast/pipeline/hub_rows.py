"""The rows of one file in the form that a hub's task requires, checked against that task."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiforecast.errors import InputError
from epiforecast.phrases import listed, quoted
from epiforecast.pipeline.hub_config import OutputType, SampleRule, Task
from epiforecast.signals import Signal, Unit

OUTPUT_COLUMNS = ["output_type", "output_type_id", "value"]
# Our columns, by the other names that hubs give them.
_OUR_NAME = {"origin_date": "reference_date", "target_date": "target_end_date"}
_MAY_BE_LEFT_OUT = {"location", "horizon", "target_end_date", "target_date"}


def reference_dates(task: Task) -> list[str]:
    return [str(day) for name in ("reference_date", "origin_date") for day in task.allowed(name)]


@dataclass(frozen=True)
class Submission:
    task: Task
    target: str
    signal: Signal
    codes: Mapping[str, str]  # the hub's codes, by location
    warn: Callable[[str], None]

    def rows(self, ours: pd.DataFrame) -> pd.DataFrame:
        """`ours` has the quantiles, and any samples, of one model and reference date."""
        ours = ours.assign(location=ours["location"].map(self.codes), target=self.target)
        ours = ours.assign(value=ours["value"] * self._factor(ours["value"])).dropna(
            subset="location"
        )
        medians = ours[(ours["output_type"] == "quantile") & (ours["output_type_id"] == 0.5)]
        medians = medians.assign(output_type="median", output_type_id="NA")
        ours = pd.concat([ours, medians], ignore_index=True)
        rows = ours[OUTPUT_COLUMNS].assign(
            **{name: self._task_column(name, ours) for name in self.task.task_ids}
        )
        for name in _MAY_BE_LEFT_OUT & set(self.task.task_ids):
            rows = rows[rows[name].astype(str).isin(map(str, self.task.allowed(name)))]
        rows = pd.concat(
            self._of_type(kind, rule, rows[rows["output_type"] == kind])
            for kind, rule in self.task.output_type.items()
        )
        self._check_task_ids(rows)
        return rows[[*self.task.task_ids, *OUTPUT_COLUMNS]]

    def _factor(self, values: pd.Series) -> float:
        """From our unit to the hub's."""
        units, unit = self.task.facts(self.target).target_units.casefold(), self.signal.unit
        if "proportion" in units and unit is Unit.PERCENT:
            return 0.01
        if "proportion" in units and unit is Unit.RATE and values.median() < 1:
            self.warn(f"{quoted(self.signal.name)} is taken to be a proportion, not a percentage.")
            return 1.0
        if units and unit not in _suitable_units(units, self.target):
            raise InputError(
                f"The hub's {quoted(self.target)} has the unit {quoted(units)}, but "
                f"{quoted(self.signal.name)} is a {unit}. Choose another --target or --signal, "
                "or load the signal with another --unit."
            )
        return 1.0

    def _task_column(self, name: str, ours: pd.DataFrame) -> object:
        allowed = self.task.allowed(name)
        if (our_name := _OUR_NAME.get(name, name)) in ours:
            return ours[our_name]
        if len(allowed) > 1:
            raise InputError(
                f"The hub wants {quoted(self.target)} by {name}, which the forecasts do not have."
            )
        return allowed[0] if allowed else "NA"

    def _of_type(self, kind: str, rule: OutputType, rows: pd.DataFrame) -> pd.DataFrame:
        if kind == "quantile":
            rows = _chosen_quantiles(rule, rows)
        elif rule.output_type_id_params and len(rows):
            rows = self._chosen_samples(rule.output_type_id_params, rows)
        if rows.empty and (rule.must_be_given or kind == "quantile"):
            remedy = " Only recent forecasts of --model ensemble have them." * (kind == "sample")
            raise InputError(f"The hub needs {kind} rows that this forecast does not have.{remedy}")
        if rule.value.type == "integer":
            rows = rows.assign(value=rows["value"].round())
        outside = rows[~rows["value"].between(rule.value.minimum, rule.value.maximum)]
        if len(outside):
            raise InputError(
                f"The hub takes values from {rule.value.minimum:g} to {rule.value.maximum:g}, but "
                f"a {kind} is {outside['value'].iloc[0]:g}. Check the signal's unit and --target."
            )
        return rows

    def _chosen_samples(self, rule: SampleRule, rows: pd.DataFrame) -> pd.DataFrame:
        """Chooses samples evenly by their sum, so that they cover the range of all samples."""
        numbers = rows.groupby("output_type_id")["value"].sum().sort_values(kind="stable").index
        if len(numbers) < rule.min_samples_per_task:
            self.warn(
                f"The hub takes at least {rule.min_samples_per_task} samples and the forecast has "
                f"{len(numbers)}, so none are written. Raise forecast.samples and run again."
            )
            return rows[:0]
        count = min(len(numbers), rule.max_samples_per_task)
        chosen = numbers[((np.arange(count) + 0.5) * len(numbers) / count).astype(int)]
        rows = rows[rows["output_type_id"].isin(chosen)]
        ids = rows["output_type_id"].rank(method="dense").astype(int)
        apart = [name for name in rule.compound_taskid_set or self.task.task_ids if name in rows]
        if apart:
            ids += count * rows.groupby(apart).ngroup()
        if len(str(ids.max())) > (rule.max_length or np.inf):
            raise InputError(f"The hub's sample names are too short for {ids.max()} samples.")
        return rows.assign(output_type_id=ids.astype(str))

    def _check_task_ids(self, rows: pd.DataFrame) -> None:
        for name, choices in self.task.task_ids.items():
            given, allowed = set(rows[name].astype(str)), set(map(str, choices.allowed))
            if wrong := sorted(given - (allowed or {"NA"})):
                raise InputError(f"The hub does not take {listed(wrong)} as {name}.")
            is_one_a_file = _OUR_NAME.get(name, name) in ("reference_date", "target")
            missing = [str(one) for one in choices.required or () if str(one) not in given]
            if missing and not is_one_a_file:
                raise InputError(
                    f"The hub requires {name} {listed(missing)}, which the forecast does not have."
                )


def _suitable_units(hub_units: str, target: str) -> list[Unit]:
    if "proportion" in hub_units:
        return []
    if re.search(r"percent|%|\brate|\bper\b", hub_units):
        return [Unit.RATE, Unit.PERCENT]
    return [Unit.COUNT] if re.search(r"\binc", target) else [Unit.COUNT, Unit.LEVEL]


def _chosen_quantiles(rule: OutputType, rows: pd.DataFrame) -> pd.DataFrame:
    levels, choices = rows["output_type_id"].astype(str), rule.output_type_id
    missing = [str(level) for level in choices.required or () if str(level) not in set(levels)]
    if missing and len(rows):
        raise InputError(f"The hub requires the quantiles {listed(missing)}, which are not made.")
    return rows.assign(output_type_id=levels)[levels.isin(map(str, choices.allowed))]
