import re
from unicodedata import normalize

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epiforecast.errors import InputError
from epiforecast.scenarios import DEFAULT_SCENARIOS, check_scenarios, parse_scenarios
from tests.scenarios.outbreaks import TODAY, scenario

CUT = 'kind = "cut"; strength = 0.3'
SHOTS = 'kind = "vaccination"; doses_per_day = 10; efficacy = 0.5'
SWEEP = scenario(CUT) + '[[sweep]]\nname = "grid"\nscenario = "plan"\n'
VARY = "vary = { start = [0, 7] }\n"


def accept(text, locations=("Seoul", "Busan", "Total"), population=None):
    parsed = parse_scenarios(text, "plans.toml")
    check_scenarios(parsed, locations, TODAY, population)
    return parsed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[scenario]\n", "not valid TOML: .* line 1"),
        ('[scenario]\nname = "a"', r"scenario must be a list. Write \[\[double brackets"),
        ('[[scenarios]]\nname = "a"', "unknown key 'scenarios'. Did you mean 'scenario'"),
        ("days = 0", "days: input should be greater than or equal to 1, not 0"),
        (scenario(), "'plan' changes nothing"),
        (scenario(CUT) * 2, "two scenarios are named 'plan'"),
        (scenario(CUT, name="no_change"), "no_change is what the others are compared with"),
        (scenario(CUT, name=" "), "a name cannot be empty"),
        (scenario("strength = 0.3"), "kind is missing. Choose from cut, set_r"),
        (scenario('kind = "vacination"'), "unknown kind 'vacination'. Did you mean 'vaccination'"),
        (scenario(CUT, 'kind = "cut"'), "scenario 'plan', intervention 2, strength is missing"),
        (scenario('kind = "cut"; strenght = 0.3'), "Did you mean 'strength'"),
        (scenario('kind = "cut"; strength = 30'), "strength: 30 is not a share.* 0.3 for 30%"),
        (scenario('kind = "cut"; strength = "30%"'), "'30%' is not a share"),
        (scenario('kind = "cut"; strength = -0.1'), "-0.1 is not a share"),
        (scenario('kind = "cut"; strength = nan'), "nan is not a share"),
        (scenario('kind = "cut"; strength = true'), "True is not a number or a range"),
        (scenario('kind = "isolation"; strength = 1'), "too strong for isolation"),
        (scenario('kind = "set_r"; r = -1'), "r: -1 is not a reproduction number"),
        (scenario('kind = "distancing"; level = "two"'), r"\[levels\] has no 'two'"),
        (scenario(f"{CUT}; start = 9; end = 3"), r"end \(3\) is before the start \(9\)"),
        (scenario(f"{CUT}; start = 2024-05-02; end = 2024-05-01"), "is before the start"),
        (scenario(f"{CUT}; start = 2024-05-02; end = 7"), "is before the start"),
        (scenario(f"{CUT}; start = 14; end = 2024-03-10"), "is before the start"),
        (scenario(f"{CUT}; end = 9; days = 3"), "both end and days"),
        (scenario(f"{CUT}; start = -1"), "'-1' is not a day"),
        (scenario(f"{CUT}; start = 20240304"), "'20240304' is not a day"),
        (scenario(f'{CUT}; start = "03/04/2024"'), "'03/04/2024' is not a day"),
        (scenario(f'{CUT}; locations = "Seoul"'), "locations must be a list"),
        (scenario(f"{CUT}; locations = []"), "locations is empty"),
        (scenario(f'{CUT}; locations = ["Soul"]'), "unknown location 'Soul'. Did you mean 'Seoul'"),
        (scenario(f"{SHOTS}; allocation = {{ Jeju = 1 }}"), "'Jeju'. Choose from Seoul, Busan"),
        (scenario(f"{SHOTS}; allocation = {{ Total = 1 }}"), "Total cannot have a weight"),
        (scenario(f"{SHOTS}; allocation = {{ Seoul = 0 }}"), "is not an allocation"),
        (scenario(f'{CUT}; trigger = {{ outcome = "cases", on = 1, off = 2 }}'), "is above on"),
        ("[capacity.icu]\nper_100k = 5", "unknown key 'icu'"),
        ("[capacity.cases]", "no capacity is given"),
        ("[capacity.cases]\nlocations = { Jeju = 5 }", "capacity.cases: unknown location 'Jeju'"),
        (SWEEP.replace('scenario = "plan"', 'scenario = "plam"') + VARY, "unknown scenario 'plam'"),
        (SWEEP + "vary = { strength = [0.5, 2] }", "with strength = 2: strength: 2 is not a share"),
        (SWEEP + 'vary = { locations = [["Jeju"]] }', "sweep 'grid' .* unknown location 'Jeju'"),
        (SWEEP + VARY + 'rank_by = "deaths"', "cannot rank by 'deaths'. Did you mean"),
        (SWEEP + VARY + 'rank_by = "cases_over_capacity_day"', r"Give its \[capacity\]"),
        (SWEEP + f"vary = {{ start = {list(range(1001))} }}", "1,001 points"),
    ],
)
def test_a_faulty_file_is_refused_in_one_plain_line(text, message):
    with pytest.raises(InputError, match=rf"^plans\.toml: .*{message}") as refusal:
        accept(text)
    assert "\n" not in str(refusal.value)


def test_vaccination_needs_a_population():
    accept(scenario(SHOTS), population=np.array([1e6, np.nan, np.nan]))
    with pytest.raises(InputError, match="--population"):
        accept(scenario(SHOTS), population=np.full(3, np.nan))


def test_a_file_saved_on_windows_reads_the_same():
    saved = "\ufeff" + DEFAULT_SCENARIOS.replace("\n", "\r\n")
    assert accept(saved) == accept(DEFAULT_SCENARIOS)


@pytest.mark.parametrize(("in_file", "in_data"), [("NFD", "NFC"), ("NFC", "NFD")])
def test_hangul_matches_in_either_normal_form(in_file, in_data):
    text = normalize(in_file, scenario(f'{CUT}; locations = [" 서울"]'))
    parsed = accept(text, [normalize(in_data, "서울")])
    assert parsed.scenarios[0].interventions[0].locations == ["서울"]


def test_the_default_files_commented_examples_are_valid():
    uncommented = re.sub(r"^# (?=\[|\w+ = )", "", DEFAULT_SCENARIOS, flags=re.MULTILINE)
    parsed = accept(uncommented)
    assert len(parsed.variants(parsed.sweeps[0])) == 12


VALUES = ["-1", "0", "0.5", "1e400", "inf", "true", '""', '"x"', "[]", "[1]", "{}", "{ a = 1 }"]
VALUES += ["[[]]", "[{}]", "9999-12-31", "0001-01-01", "2024-03-04T10:00:00", "10:00:00", "9" * 30]
KEYS = ["name", "start", "end", "days", "locations", "trigger", "allocation", "coverage"]


@given(st.dictionaries(st.sampled_from(KEYS), st.sampled_from(VALUES), min_size=1, max_size=2))
def test_any_value_is_read_or_refused_never_a_crash(keys):
    written = "; ".join(f"{key} = {value}" for key, value in keys.items())
    try:
        parsed = accept(scenario(f"{SHOTS}; {written}"))
    except InputError as refusal:
        assert str(refusal).startswith("plans.toml: scenario 'plan'")
    else:
        assert parsed.scenarios[0].interventions[0].model_fields_set >= set(keys)
