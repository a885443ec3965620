"""The address on which a Prefect server listens."""

import socket
from dataclasses import dataclass


@dataclass(frozen=True)
class Address:
    host: str
    port: int

    @property
    def url(self) -> str:
        """The URL by which this machine reaches the server."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host)
        return f"http://[{host}]:{self.port}" if self._is_ipv6 else f"http://{host}:{self.port}"

    def listen(self) -> socket.socket:
        # `create_server` leaves out SO_REUSEADDR on Windows, where it would take a port in use.
        family = socket.AF_INET6 if self._is_ipv6 else socket.AF_INET
        return socket.create_server((self.host, self.port), family=family)

    @property
    def _is_ipv6(self) -> bool:
        return ":" in self.host
