"""A forecast in stages: `fit_signal`, `make_hindcasts`, `choose_side_signals`, `fit_seasonal`,
`correct_members`, for a census `forecast_patient_flow`, and `combine`."""

from epiforecast.forecast.combination import combine
from epiforecast.forecast.forecast_tables import Forecast
from epiforecast.forecast.hindcasts import Hindcasts, make_hindcasts
from epiforecast.forecast.learnt_members import correct_members
from epiforecast.forecast.member_forecasts import ForecastConfig
from epiforecast.forecast.patient_flow import forecast_patient_flow
from epiforecast.forecast.seasonal import fit_seasonal
from epiforecast.forecast.side_signals import choose_side_signals
from epiforecast.forecast.signal_model import SignalFit, fit_signal
from epiforecast.forecast.targets import LEVELS, MODELS

__all__ = [
    "LEVELS",
    "MODELS",
    "Forecast",
    "ForecastConfig",
    "Hindcasts",
    "SignalFit",
    "choose_side_signals",
    "combine",
    "correct_members",
    "fit_seasonal",
    "fit_signal",
    "forecast_patient_flow",
    "make_hindcasts",
]
