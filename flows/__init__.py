"""The pipeline as Prefect flows.

Prefect reads its environment once, on import, and that environment depends on the folder. So the
modules that import Prefect are themselves imported late, and importing this package is cheap.
"""

from epiforecast.flows.launching import run_backtest, run_daily, run_scenario_file
from epiforecast.flows.serving import serve

__all__ = ["run_backtest", "run_daily", "run_scenario_file", "serve"]
