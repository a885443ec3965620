"""Files for a small generated hub, and for the CDC's."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

from epiforecast.errors import InputError
from epiforecast.forecast import LEVELS
from epiforecast.pipeline.export import Selection
from epiforecast.pipeline.hub_export import export_hubverse
from epiforecast.pipeline.hub_locations import hub_codes
from epiforecast.signals import Unit
from tests.pipeline.several import configure, load, weekly_rows
from tests.pipeline.small import POPULATION, case_rows, daily, frame, write_cases

CODES = {"North": "01", "South": "02", "West": "10"}
SATURDAYS = [f"{day:%Y-%m-%d}" for day in pd.date_range("2024-05-04", periods=12, freq="7D")]


def task(units="count", quantile=None, sample=None, **task_ids):
    optional = {
        "reference_date": SATURDAYS,
        "target": ["wk inc"],
        "horizon": [-1, 0, 1, 2, 3],
        "location": ["US", *CODES.values()],
        "target_end_date": SATURDAYS,
    }
    counts = {"min_samples_per_task": 100, "max_samples_per_task": 100, "max_length": 6}
    counts["compound_taskid_set"] = ["location"]
    return {
        "task_ids": {name: {"required": None, "optional": its} for name, its in optional.items()}
        | task_ids,
        "output_type": {
            "quantile": {"output_type_id": {"required": LEVELS.tolist()}} | (quantile or {}),
            "sample": {"output_type_id_params": counts, "value": {"type": "integer"}}
            | (sample or {}),
        },
        "target_metadata": [{"target_id": "wk inc", "target_units": units}],
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Only the population table has the codes."""
    directory = tmp_path_factory.mktemp("hub")
    lines = "".join(f"{name},{CODES[name]},{people}\n" for name, people in POPULATION.items())
    (directory / "people.csv").write_text(f"name,code,population\n{lines}")
    cases = write_cases(directory / "cases.csv", case_rows(60))
    daily(directory, cases, population=str(directory / "people.csv"))
    return directory


@pytest.fixture
def export(folder, tmp_path):
    def run(its_task, directory=folder, more=(), model="ensemble", target="wk inc"):
        config, warnings = tmp_path / "tasks.json", []
        config.write_text(json.dumps({"rounds": [{"model_tasks": [its_task, *more]}]}))
        [path] = export_hubverse(
            directory,
            Selection(model=model),
            tmp_path / "out",
            "us",
            target,
            config,
            warnings.append,
        )
        return pd.read_csv(path, dtype=str), warnings

    return run


def assert_accepted(table, its_task):
    assert list(table) == [*its_task["task_ids"], "output_type", "output_type_id", "value"]
    for name, choices in its_task["task_ids"].items():
        assert set(table[name]) <= set(map(str, choices["optional"]))
    assert not table.duplicated(list(table)[:-1]).any()
    days = pd.to_datetime(table["target_end_date"]) - pd.to_datetime(table["reference_date"])
    assert (days.dt.days == 7 * table["horizon"].astype(int)).all()
    quantiles, samples = (table[table["output_type"] == kind] for kind in ("quantile", "sample"))
    for _, one in quantiles.groupby(["location", "horizon"]):
        assert one["output_type_id"].astype(float).tolist() == LEVELS.tolist()
        assert one["value"].astype(float).is_monotonic_increasing
    assert set(samples.groupby(["location", "horizon"]).size()) == {100}
    assert set(samples.groupby("output_type_id").size()) == {5}
    assert samples["value"].str.fullmatch(r"\d+").all()


def test_a_file_has_the_hubs_codes_its_total_samples_and_last_week(export, folder):
    table, warnings = export(task(), target=None)
    assert_accepted(table, task())
    assert (set(table["location"]), warnings) == ({"US", "01", "02", "10"}, [])
    medians = table.query("location == '01' and output_type_id == '0.5'")["value"].astype(float)
    north = case_rows(60).query("location == 'North'")["cases"]
    query = "FROM latest_forecast WHERE location = 'North' AND target = 'weekly cases'"
    assert medians.tolist() == [north[-8:-1].sum(), *frame(folder, query)["median"]]
    values = table.query("output_type == 'sample'").set_index("location")["value"].astype(int)
    np.testing.assert_array_equal(
        sum(values[code].to_numpy() for code in CODES.values()), values["US"]
    )


def test_only_what_the_hub_takes_is_written(export):
    levels = {"output_type_id": {"required": [0.5], "optional": [0.1, 0.123]}}
    too_many = {"output_type_id_params": {"min_samples_per_task": 300, "max_samples_per_task": 300}}
    its = task(
        quantile=levels, sample=too_many, horizon={"required": [0, 1]}, age={"required": ["all"]}
    )
    table, [warning] = export(its)
    found = [set(table[name]) for name in ("horizon", "output_type_id", "age")]
    assert found == [{"0", "1"}, {"0.1", "0.5"}, {"all"}]
    assert "at least 300 samples" in warning


def test_all_tasks_of_the_target_are_served(export):
    other = task(location={"required": ["10"]})
    other["output_type"] = {"median": {"is_required": True}}
    table, warnings = export(task(location={"optional": ["US", "01", "02"]}), more=[other])
    assert (set(table.query("location == '10'")["output_type"]), warnings) == ({"median"}, [])
    assert table["location"].nunique() == 4


def test_a_rate_above_one_is_no_proportion(export, tmp_path):
    directory = configure(tmp_path, "visits")
    load(directory, "visits", weekly_rows(0.01), unit=Unit.RATE)
    daily(directory)
    with pytest.raises(InputError, match="'visits' is a rate"):
        export(task("proportion", location={"optional": list(CODES)}), directory)


def test_a_percentage_becomes_a_proportion(export, tmp_path):
    directory = configure(tmp_path, "visits")
    load(directory, "visits", weekly_rows(0.001), unit=Unit.PERCENT)
    daily(directory)
    its = task("proportion", sample={"value": {"maximum": 1}}, location={"optional": list(CODES)})
    table, _ = export(its, directory)
    medians = table.query("location == 'North' and output_type_id == '0.5'")["value"].astype(float)
    published = frame(directory, "FROM latest_forecast WHERE location = 'North'")["median"]
    np.testing.assert_allclose(medians[1:], published / 100)
    assert medians.iloc[0] == pytest.approx(medians.iloc[1], rel=0.5)


@pytest.mark.parametrize(
    ("its_task", "options", "message"),
    [
        (task(), {"target": "wk inx"}, "Did you mean 'wk inc'"),
        (task("proportion"), {}, "'proportion', but 'cases' is a count"),
        (task("percent"), {}, "'percent', but 'cases' is a count"),
        (task(horizon={"optional": None}), {}, "no target that takes weekly quantiles"),
        (task(horizon={"required": [0, 4]}), {}, "requires horizon 4"),
        (task(location={"required": ["01", "77"]}), {}, "requires location 77"),
        (task(location={"optional": ["AT", "BE"]}), {}, "knows none of the locations"),
        (
            task(reference_date={"optional": ["2020-01-04"]}),
            {},
            "no round for the week to 2024-05-25",
        ),
        (task(age={"optional": ["young", "old"]}), {}, "by age"),
        (task(quantile={"output_type_id": {"required": [0.001]}}), {}, "quantiles 0.001"),
        (task(quantile={"value": {"maximum": 10}}), {}, "takes values from -inf to 10"),
        (task(sample={"is_required": True}), {"model": None}, "needs sample rows"),
        ({"task_ids": {}}, {}, "rounds.0.model_tasks.0.output_type is missing"),
    ],
)
def test_what_the_hub_would_refuse_is_explained_and_nothing_is_written(
    export, tmp_path, its_task, options, message
):
    with pytest.raises(InputError, match=message):
        export(its_task, **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("sizes", "allowed", "total", "warning"),
    [
        ({"DE-BY": 5, "DE-HE": 5}, ["DE", "DE-BY", "DE-HE"], "DE", None),
        ({"1": 5, "2": 5}, ["KR", "01", "02"], "KR", "only code of that form"),
        ({"1": 5, "stale": 5}, ["US", "01", "stale"], None, "since it lacks stale"),
        ({"1": 5, "2": 5}, [], "Total", None),
        ({"AT": 5, "BE": 5}, ["AT", "BE", "CH"], None, None),
        ({"1": 5, "2": 5}, ["US", "01", "02", "04"], None, "since it lacks 04"),
        ({"1": 5, "2": 5, "Guam": 5}, ["US", "01", "02"], None, "since it includes Guam"),
        ({"1": 500, "2": 5, "Guam": 5}, ["US", "01", "02"], "US", "no code for Guam"),
    ],
)
def test_total_takes_the_hubs_name_only_if_it_is_the_same_whole(sizes, allowed, total, warning):
    warnings = []
    codes = hub_codes(pd.Series(sizes | {"Total": 0}), {}, allowed, warnings.append, ["stale"])
    assert codes.get("Total") == total
    assert warning in warnings[-1] if warning else not warnings


def test_the_command_refuses_a_file_that_is_not_json(command, folder, tmp_path):
    (tmp_path / "tasks.json").write_text("<html>")
    options = ("--hub-config", tmp_path / "tasks.json", "--out", tmp_path, "--dir", folder)
    assert "line 1: not JSON" in command("export", "--format", "hubverse", *options, exits=2).stderr
    assert (
        "needs --format hubverse" in command("export", "--format", "csv", *options, exits=2).stderr
    )


def test_the_cdcs_own_file_gives_all_53_locations_to_its_hub(shared, tmp_path):
    files, config = shared / "files", shared / "hubs" / "flusight-tasks.json"
    (tmp_path / "epiforecast.toml").write_text(
        "forecast.history_weeks = 0\nforecast.correction = false"
    )
    people = str(files / "flusight-locations.csv")
    daily(tmp_path, files / "flusight-weekly.csv", date(2025, 1, 8), population=people)
    [path] = export_hubverse(
        tmp_path, Selection(model="ensemble"), tmp_path, "us", "wk inc flu hosp", config
    )
    table = pd.read_csv(path, dtype=str)
    assert_accepted(table, json.loads(config.read_text())["rounds"][0]["model_tasks"][1])
    assert table["location"].nunique() == 53
