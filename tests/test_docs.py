import re
import tomllib
from pathlib import Path

import pytest

import epiforecast
from docs.references import pages
from epiforecast.ingest import read_ages, read_contacts
from epiforecast.pipeline.demo_data import generate_contacts, generate_people_by_age
from epiforecast.scenarios import AgeData, check_ages, parse_scenarios
from epiforecast.scenarios.ages.age_setup import with_ages
from epiforecast.settings.presets import PRESETS
from tests.pipeline.small import POPULATION, case_rows, rows, write_cases
from tests.scenarios.outbreaks import compare, three_towns

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), flags=re.S)
    assert found
    return found


def test_the_settings_and_table_references_are_true():
    for path, text in pages():
        assert path.read_text() == text, "run `make references`"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_the_library_page_runs_and_names_the_whole_interface(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_cases(tmp_path / "cases.csv")
    beds = case_rows(seed=1).rename(columns={"cases": "beds"})
    write_cases(tmp_path / "beds.csv", beds)
    people = "".join(f"{name},{count}\n" for name, count in POPULATION.items())
    (tmp_path / "population.csv").write_text(f"location,population\n{people}")
    names = {}
    exec("\n".join(blocks("docs/library.md", "python")), names)
    assert len(names["scores"]) == 6 * 4 * 4
    assert set(names["beds"]["target"]) == {"daily icu_occupancy", "weekly icu_occupancy"}
    text = (ROOT / "docs/library.md").read_text()
    assert [name for name in epiforecast.__all__ if f"`{name}`" not in text] == []


def test_the_examples_of_ages_run():
    scenarios, settings = blocks("docs/ages.md", "toml")
    ages = epiforecast.Settings(**tomllib.loads(settings)).ages
    people, contacts = read_ages(generate_people_by_age(), []), read_contacts(generate_contacts())
    data = AgeData(people.rows, contacts.rows, settings=ages)
    check_ages(parse_scenarios(scenarios), data)
    projections = compare(with_ages(three_towns(), "cases", data, 60)[0], scenarios)
    assert tuple(projections.ages["age_group"].unique()) == ages.groups
    assert projections.sweeps["rank"].max() == 4


def test_the_settings_and_sql_examples_work(small_dir):
    for page in ("settings", "signals", "samples", "repairs", "editions"):
        for text in blocks(f"docs/{page}.md", "toml"):
            assert epiforecast.Settings(**tomllib.loads(text)) != epiforecast.Settings()
    for page in ("tables", "samples", "nowcasts"):
        for query in blocks(f"docs/{page}.md", "sql"):
            assert rows(small_dir, query)[0][0]


@pytest.mark.parametrize("preset", sorted(set(PRESETS) - {"custom"}))
def test_the_table_of_diseases_has_each_presets_values(preset):
    lines = (ROOT / "docs/diseases.md").read_text().splitlines()
    row = next(line for line in lines if line.startswith(f"| `{preset}` |"))
    cells = row.split("|", 2)[2].replace(",", "").replace("For life", "0")
    disease = epiforecast.Settings(disease={"preset": preset}).disease
    assert [float(number) for number in re.findall(r"[\d.]+", cells)] == [
        disease.serial_interval_mean,
        disease.immunity_days,
        disease.reporting_fraction,
        disease.reporting_delay_days,
        disease.reporting_delay_sd_days,
    ]
