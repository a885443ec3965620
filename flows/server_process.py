"""The program that `server.py` starts: a Prefect server that never outlives its parent.

It prints its port once it answers, and stops when its standard input closes, which happens
however the parent ends.
"""

import os
import socket
import sys
import threading
import time

import uvicorn
from prefect.server.api.server import create_app

_SECONDS_TO_STOP = 15


def main(host: str, port: str, role: str) -> None:
    listener = socket.create_server(
        (host, int(port)), family=socket.AF_INET6 if ":" in host else socket.AF_INET
    )
    app = create_app(ephemeral=role == "embedded", final=True)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=3))

    def announce_then_follow_parent() -> None:
        while not server.started:
            time.sleep(0.05)
        try:
            print(listener.getsockname()[1], flush=True)
            os.read(sys.stdin.fileno(), 1)
        finally:
            server.should_exit = True
            time.sleep(_SECONDS_TO_STOP)
            os._exit(1)

    threading.Thread(target=announce_then_follow_parent, daemon=True).start()
    server.run(sockets=[listener])


if __name__ == "__main__":
    main(*sys.argv[1:])
    os._exit(0)  # Everything is saved, and unloading Prefect would take seconds.
