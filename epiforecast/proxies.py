"""Which requests bypass a proxy. An office's proxy cannot reach a server on this machine."""

import os
from ipaddress import ip_address
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

_LOOPBACK_NAMES = ("127.0.0.1", "localhost", "::1")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def direct_routes(url: str) -> dict[str, None]:
    """The `mounts` for an httpx client. httpx reads the system's proxy, but not its exceptions."""
    try:
        host = urlsplit(url).hostname or ""
    except ValueError:
        host = ""
    is_direct = host and (is_loopback(host) or proxy_bypass(host))
    hosts = [*_LOOPBACK_NAMES, *([host] if is_direct else [])]
    return dict.fromkeys(f"all://[{name}]" if ":" in name else f"all://{name}" for name in hosts)


def variables_for_loopback() -> dict[str, str]:
    """Environment variables that make other libraries bypass the proxy for loopback addresses.

    Once no_proxy is set, Python ignores the system proxy of Windows or macOS. So that proxy is
    copied into the variables too.
    """
    proxies = getproxies()
    exceptions = proxies.pop("no", "")
    if not proxies or exceptions == "*":
        return {}
    copied = {
        f"{scheme}_proxy": proxy
        for scheme, proxy in proxies.items()
        if not {f"{scheme}_proxy", f"{scheme.upper()}_PROXY"} & set(os.environ)
    }
    return copied | {"no_proxy": ",".join(filter(None, [exceptions, *_LOOPBACK_NAMES]))}
