import re
import tomllib

import pytest

from epiforecast.errors import InputError
from epiforecast.settings import SETTINGS_FILE, Settings, load_settings
from epiforecast.settings.template import settings_template


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "[disease]\npresett = 'influenza'",
            "disease: unknown key 'presett'. Did you mean 'preset'?",
        ),
        ("[diseese]", "Did you mean 'disease'?"),
        ("[rt]\nwindow = 0", "rt.window: input should be greater than or equal to 1, not 0."),
        ("[disease]\npreset = influenza", "is not valid TOML"),
        ("window = 7", "unknown key 'window'. It belongs under [rt]."),
        ("[forecast]\nwindow = 7", "forecast: unknown key 'window'. It belongs under [rt]."),
        ("[calibration]\nwindow = 7", "under [rt]. Did you mean 'window_weeks'?"),
        ("[dask]\nmin_cases = 5", "It belongs under [rt] or [alerts]."),
        ("[source]\nunit = 'rate'", "It belongs under [signals.NAME]."),
        (
            "[signals.beds]\npopulation = 'p.csv'",
            "beds: unknown key 'population'. It belongs under",
        ),
        (settings_template() + "language = 'ko'", "It belongs at the top of the file"),
        (settings_template() + "[source]", "The file already has this [table]."),
        ("seed = 1\nseed = 2", "The key is already set"),
        ("disease = 'influenza'", "disease: it must be a table"),
        ("[ages]\ngroups = '0-4'", "ages.groups: it must be a list"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_fault_is_named_with_its_file_and_key(tmp_path, text, message):
    (tmp_path / SETTINGS_FILE).write_text(text)
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load_settings(tmp_path)
    assert SETTINGS_FILE in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_saved_by_a_windows_editor_load(tmp_path, encoding):
    (tmp_path / SETTINGS_FILE).write_bytes("# 서울\r\nseed = 5\r\n".encode(encoding))
    assert load_settings(tmp_path).seed == 5


@pytest.mark.parametrize("preset", [None, "influenza", "rsv"])
def test_the_template_holds_the_defaults_whether_or_not_its_keys_are_switched_on(preset):
    template = settings_template(preset)
    switched_on = re.sub(r"^# (\w+ = (?!.*# example).*)$", r"\1", template, flags=re.M)
    assert "\nwindow = 7\n" in switched_on
    for text in (template, switched_on):
        assert Settings.model_validate(tomllib.loads(text)) == Settings().with_disease(preset)


def test_credentials_in_a_source_stay_out_of_the_stored_settings():
    settings = Settings(source={"cases": "https://me:hunter2@example.org/cases.csv"})
    assert "hunter2" not in settings.model_dump_json() + repr(settings)


def test_a_url_in_the_wrong_place_is_not_quoted(tmp_path):
    (tmp_path / SETTINGS_FILE).write_text('signals.admissions = "https://me:hunter2@example.org"')
    with pytest.raises(InputError, match=r"signals\.admissions") as caught:
        load_settings(tmp_path)
    assert "hunter2" not in str(caught.value)
