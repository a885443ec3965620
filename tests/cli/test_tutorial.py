"""Follows docs/tutorial.md. Every command, file and expected line comes from the page."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path

from epiforecast.store.files import report_path
from tests.flows.services import python_process, wait_for
from tests.pipeline.small import rows

PAGE = Path(__file__).parents[2] / "docs" / "tutorial.md"
PROGRAMS = {"python": [sys.executable], "epiforecast": [sys.executable, "-m", "epiforecast"]}


class Reader:
    """Does what each block of the page asks for."""

    def __init__(self, folder, processes):
        self.folder, self.processes = folder, processes
        self.flu, self.settings, self.outputs = folder / "flu", "", {}

    def python(self, text):
        (self.folder / "make_data.py").write_text(text)

    def toml(self, text):
        self.settings += text
        (self.flu / "epiforecast.toml").write_text(self.settings)

    def sh(self, text):
        for program, *arguments in map(shlex.split, text.splitlines()):
            if arguments[0] == "serve":
                self._serve_until_the_report_is_new(arguments)
                continue
            line = [*PROGRAMS[program], *arguments]
            done = subprocess.run(line, cwd=self.folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr
            self.outputs[arguments[0]] = self.last_output = done.stdout + done.stderr

    def text(self, text):
        assert text in self.last_output

    def _serve_until_the_report_is_new(self, arguments):
        report, log = report_path(self.flu), self.folder / "serve.log"
        written = report.stat().st_mtime_ns
        # The default port may be in use on this machine.
        line = ["epiforecast", *arguments, "--port", "0"]
        serve = self.processes.enter_context(
            python_process(*line, log=log, cwd=self.folder, stdout=subprocess.PIPE)
        )
        assert "http://127.0.0.1:" in serve.stdout.readline(), log.read_text()

        def has_ended():
            assert serve.poll() is None, log.read_text()
            statuses = [status for (status,) in rows(self.flu, "SELECT status FROM runs")]
            assert not {"failed", "held"} & set(statuses), log.read_text()
            return statuses.count("complete") > 1 and report.stat().st_mtime_ns > written

        wait_for(has_ended)


def test_the_tutorial_ends_with_a_scheduled_report_of_the_new_week(tmp_path):
    with ExitStack() as processes:
        reader = Reader(tmp_path, processes)
        for language, text in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text("utf-8"), re.S):
            getattr(reader, language)(text)

    assert {"init", "run", "sql", "status"} < set(reader.outputs)
    first_weeks = [date.fromisoformat(row[:10]) for row in reader.outputs["sql"].splitlines()[2:]]
    query = "SELECT target_date FROM latest_forecast WHERE location = 'Total' ORDER BY 1"
    scheduled_weeks = [week for (week,) in rows(reader.flu, query)]
    assert len(first_weeks) == 4
    assert scheduled_weeks == [week + timedelta(weeks=1) for week in sorted(first_weeks)]
