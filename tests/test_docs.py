import re
import tomllib
from pathlib import Path

import pytest

import epiforecast
from docs.references import pages
from tests.pipeline.small import POPULATION, rows, write_cases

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
    people = "".join(f"{name},{count}\n" for name, count in POPULATION.items())
    (tmp_path / "population.csv").write_text(f"location,population\n{people}")
    names = {}
    exec("\n".join(blocks("docs/library.md", "python")), names)
    assert len(names["scores"]) == 5 * 4 * 4
    text = (ROOT / "docs/library.md").read_text()
    assert [name for name in epiforecast.__all__ if f"`{name}`" not in text] == []


def test_the_settings_and_sql_examples_work(small_dir):
    for text in blocks("docs/settings.md", "toml"):
        assert epiforecast.Settings(**tomllib.loads(text)) != epiforecast.Settings()
    for query in blocks("docs/tables.md", "sql"):
        assert rows(small_dir, query)
