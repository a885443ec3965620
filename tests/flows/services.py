"""Real processes and web servers for the tests, on loopback and on free ports."""

import json
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PATIENCE_SECONDS = 600


def wait_for(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.3)
    return value


@contextmanager
def python_process(*arguments, log, **options):
    line = [sys.executable, "-m", *map(str, arguments)]
    with log.open("w") as errors, subprocess.Popen(line, stderr=errors, text=True, **options) as it:
        try:
            yield it
        finally:
            it.terminate()
            try:
                it.wait(60)
            finally:
                it.kill()


class Site(ThreadingHTTPServer):
    """Serves `files`, each after its number of `refusals`, and keeps what is posted to /hook."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.files, self.refusals, self.posts = {}, {}, []
        self.address = f"127.0.0.1:{self.server_port}"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.partition("?")[0]
        if self.server.refusals.get(path):
            self.server.refusals[path] -= 1
            self._answer(503)
        elif path in self.server.files:
            self._answer(200, self.server.files[path].encode())
        else:
            self._answer(404)

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path.startswith("/hook"):
            self.server.posts.append(message)
        self._answer(200 if self.path.startswith("/hook") else 404)

    def _answer(self, status, body=b""):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Retry-After", "0")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextmanager
def web_site():
    with Site() as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        try:
            yield site
        finally:
            site.shutdown()
