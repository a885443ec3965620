"""What a forecast hub accepts, from its tasks.json."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from epiforecast.errors import InputError, did_you_mean
from epiforecast.phrases import quoted, quoted_list
from epiforecast.text_files import read_text

Value = str | int | float


class Choices(BaseModel):
    required: list[Value] | None = None
    optional: list[Value] | None = None

    @property
    def allowed(self) -> list[Value]:
        return [*(self.required or ()), *(self.optional or ())]


class ValueRule(BaseModel):
    type: str = "double"
    minimum: float = float("-inf")
    maximum: float = float("inf")


class SampleRule(BaseModel):
    type: str = "character"
    max_length: int | None = None
    min_samples_per_task: int
    max_samples_per_task: int
    compound_taskid_set: list[str] | None = None  # None means every task id
    is_required: bool = False  # Schemas before version 4 have this key here.


class OutputType(BaseModel):
    output_type_id: Choices = Choices()
    output_type_id_params: SampleRule | None = None
    is_required: bool | None = None
    value: ValueRule = ValueRule()

    @property
    def must_be_given(self) -> bool:
        if self.is_required is not None:
            return self.is_required
        samples = self.output_type_id_params
        return samples.is_required if samples else bool(self.output_type_id.required)


class TargetFacts(BaseModel):
    target_id: str
    target_keys: dict[str, Any] | None = None
    target_units: str = ""
    time_unit: str | None = None

    @property
    def name(self) -> str:
        return str((self.target_keys or {}).get("target", self.target_id))


class Task(BaseModel):
    task_ids: dict[str, Choices]
    output_type: dict[str, OutputType]
    target_metadata: list[TargetFacts] = []

    def allowed(self, task_id: str) -> list[Value]:
        return self.task_ids[task_id].allowed if task_id in self.task_ids else []

    @property
    def targets(self) -> list[str]:
        named = self.allowed("target") or [one.name for one in self.target_metadata]
        return list(map(str, named))

    def facts(self, target: str) -> TargetFacts:
        found = (one for one in self.target_metadata if one.name == target)
        return next(found, TargetFacts(target_id=target))

    def takes_weekly_quantiles(self, target: str) -> bool:
        is_weekly = self.facts(target).time_unit in (None, "week")
        return is_weekly and "quantile" in self.output_type and bool(self.allowed("horizon"))


class _Round(BaseModel):
    model_tasks: list[Task]


class _Config(BaseModel):
    rounds: list[_Round]


def read_hub_tasks(path: Path, target: str | None) -> tuple[str, list[Task]]:
    """The target's name, and its tasks in all rounds. `target` is optional if there is one only."""
    tasks = [task for one in _parse(path).rounds for task in one.model_tasks]
    pairs = [(name, task) for task in tasks for name in task.targets]
    usable = [(name, task) for name, task in pairs if task.takes_weekly_quantiles(name)]
    names = list(dict.fromkeys(name for name, _ in usable))
    if not names:
        raise InputError(f"{path} has no target that takes weekly quantiles by horizon.")
    if target is None and len(names) > 1:
        raise InputError(
            f"{path} has several targets. Name one of {quoted_list(names)} with --target."
        )
    target = target or names[0]
    if target not in names:
        is_listed = any(name == target for name, _ in pairs)
        fault = "does not take weekly quantiles by horizon" if is_listed else "is not a target"
        remedy = "" if is_listed else did_you_mean(target, names)
        raise InputError(
            f"--target {quoted(target)} {fault} in {path}."
            + (remedy or f" Use one of {quoted_list(names)}.")
        )
    return target, [task for name, task in pairs if name == target]


def _parse(path: Path) -> _Config:
    remedy = "Give the hub's hub-config/tasks.json."
    try:
        return _Config.model_validate(json.loads(read_text(path)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg}). {remedy}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply. {remedy}") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "the top level"
        fault = "is missing" if first["type"] == "missing" else "has the wrong type"
        raise InputError(f"{path}: {place} {fault}. {remedy}") from None
