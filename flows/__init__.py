"""The pipeline as Prefect flows.

Prefect reads its environment once, when it is imported, and that environment depends on the folder.
The modules that import Prefect are therefore imported late. The names below are also imported only
on first use, because the server's process imports this package and needs none of them.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from epiforecast.flows.launching import run_backtest, run_daily, run_scenario_file
    from epiforecast.flows.serving import serve

__all__ = ["run_backtest", "run_daily", "run_scenario_file", "serve"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "serving" if name == "serve" else "launching"
    return getattr(import_module(f"{__name__}.{module}"), name)
