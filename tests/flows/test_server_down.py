import os
import signal
import subprocess
from pathlib import Path

from epiforecast.flows import server
from tests.flows.services import python_process, web_site


def test_serve_says_so_when_its_server_dies_and_tells_teams(tmp_path):
    with web_site() as site:
        settings = f'webhook = {{ url = "http://{site.address}/hook", format = "teams" }}'
        (tmp_path / "epiforecast.toml").write_text(settings)
        line, log = ["epiforecast", "serve", "--dir", tmp_path, "--port", 0], tmp_path / "log"
        with python_process(*line, log=log, stdout=subprocess.PIPE) as serve:
            assert serve.stdout.readline().startswith("Prefect UI"), log.read_text()
            (child,) = Path(f"/proc/{serve.pid}/task/{serve.pid}/children").read_text().split()
            os.kill(int(child), signal.SIGKILL)
            assert serve.wait(120) == 1
    said = log.read_text()
    assert said.splitlines()[-1].startswith("Error: The Prefect server has died")
    assert "Traceback" not in said

    (post,) = site.posts
    ((attachment,), kind) = post["attachments"], post["type"]
    assert (kind, attachment["contentType"]) == (
        "message",
        "application/vnd.microsoft.card.adaptive",
    )
    title, text = attachment["content"]["body"]
    assert (attachment["content"]["type"], title["type"]) == ("AdaptiveCard", "TextBlock")
    assert "server has died" in text["inlines"][0]["text"]


def test_anothers_server_may_be_away_for_a_while(monkeypatch):
    def refuse(url):
        raise server.InputError("no answer")

    now = [0.0]
    monkeypatch.setattr(server.time, "monotonic", lambda: now[0])
    monkeypatch.setenv("PREFECT_API_URL", "")
    watch, verdicts = server._UsersServer(), []
    for now[0], check in ((100, refuse), (110, print), (220, refuse), (240, refuse)):
        monkeypatch.setattr(server, "_check_reachable", check)
        verdicts.append(watch.has_died())
    assert verdicts == [False, False, False, True]
