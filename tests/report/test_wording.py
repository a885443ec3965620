"""The catalogues against each other, and against the code that uses them."""

import ast
import re
from pathlib import Path
from string import Formatter

import pytest

import epiforecast.report
from epiforecast.inference.rt import RT_STATUSES
from epiforecast.report.stored_text import StoredText, fixed_parts
from epiforecast.report.wording import wording_for
from epiforecast.surveillance import FLAG_KINDS
from tests.report.pages import read

ENGLISH, KOREAN = wording_for("en"), wording_for("ko")
FOLDER = Path(epiforecast.report.__file__).parent
SOURCE = "\n".join(
    path.read_text() for path in FOLDER.rglob("*") if path.suffix in (".py", ".html", ".js")
)


def fields(entry):
    text = entry if isinstance(entry, str) else " ".join(entry)
    return {name for _, name, _, _ in Formatter().parse(text) if name is not None}


def test_both_languages_have_the_same_entries_with_the_same_values():
    assert {key: fields(entry) for key, entry in KOREAN.entries.items()} == {
        key: fields(entry) for key, entry in ENGLISH.entries.items()
    }


def test_every_key_in_the_code_has_an_entry_and_every_entry_is_used():
    tables = "|".join({key.split(".")[0] for key in ENGLISH.entries})
    named = set(re.findall(rf"""["'`]((?:{tables})\.\w+)["'`]""", SOURCE))
    assert {key for key in named if not key.endswith((".html", ".css", ".js"))} <= set(
        ENGLISH.entries
    )
    # Such as "trend." ~ name, f"title.{trend}" and `outcome.${name}`.
    built = set(re.findall(rf"""["'`]({tables})\.(?:["']|\$?\{{)""", SOURCE))
    assert {key for key in set(ENGLISH.entries) - named if key.split(".")[0] not in built} == set()


def test_html_escapes_values_and_marks_up_only_the_catalogues_text():
    html = ENGLISH.html("figure.rt_of", signal="<b>`R_t`")
    assert html == "R<sub>t</sub> of &lt;b&gt;`R_t`"


@pytest.mark.parametrize(
    ("english", "korean"),
    [
        ("Fell in Total. Mine {0}. Rose by 1.5%.", "전체 감소. Mine {0}. 1.5% 증가."),
        ("Fell in A, B and C.", "A, B, C 감소."),
        ("Fell in St. Louis. Rose by 2%.", "St. Louis 감소. 2% 증가."),
        ("Rose by a lot.", "Rose by a lot."),
        ("Mine and yours.", "Mine and yours."),
        ("Total: Rose by 2.", "전체: 2 증가."),
        (None, ""),
    ],
)
def test_stored_text_is_translated_by_sentence_and_the_unknown_is_kept(english, korean):
    sentences = {"Fell in {}.": "{0} 감소.", "Rose by {#}.": "{0} 증가."}
    assert StoredText(sentences, {"{} and {}": "{0}, {1}"}, {"Total": "전체"})(english) == korean


def test_every_translated_sentence_is_still_one_that_the_code_writes():
    package = FOLDER.parent
    literals = [
        node.value.strip()
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    literals += (package / "scenarios/default.toml").read_text().split('"')
    written = "\0".join(["", *set(literals), ""])

    def is_written(words, start=""):
        """Within one literal, or over several that the code joins."""
        return start + " ".join(words) in written or any(
            f"{start}{' '.join(words[:n]).rstrip(',:')}\0" in written
            and is_written(words[n:], "\0")
            for n in range(1, len(words))
        )

    entries = KOREAN.stored.sentences.translations | KOREAN.stored.parts.translations
    parts = {part.strip(" .,:;()") for english in entries for part in fixed_parts(english)}
    assert sorted(part for part in parts if not is_written(part.split())) == []
    for english, korean in entries.items():
        assert fields(korean) == {str(n) for n in range(len(fixed_parts(english)) - 1)}, english


def test_every_flag_and_reason_has_a_translation():
    assert set(FLAG_KINDS) <= set(KOREAN.names)
    for text in (*FLAG_KINDS.values(), *RT_STATUSES.values()):
        assert not re.search("[a-z]+ [a-z]+", KOREAN.stored(text))


def test_the_korean_demo_has_no_english_on_its_first_screen_or_in_its_scenarios(demo_dir):
    page = read(demo_dir, language="ko")
    parts = [page["header"], *(page[f"#{one}"] for one in ("locations", "flags", "sweeps"))]
    parts.append(page["#assumptions"].all("dl")[1])
    assert re.findall(r"[A-Za-z]+ [a-z]+", " ".join(part.text for part in parts)) == []
