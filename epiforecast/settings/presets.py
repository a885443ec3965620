"""The diseases that have built-in values. docs/diseases.md gives the source of each value."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Preset:
    label: str
    values: dict[str, float | None] = field(
        default_factory=dict
    )  # These replace the values of COVID-19.
    caveat: str = ""  # why the model is only an approximation for this disease


_NO_SEVERITY = dict.fromkeys(("hospital_rate", "icu_rate", "death_rate"))
_PRIOR_IMMUNITY = (
    "The model does not include immunity from vaccines or from infections before the data begins. "
    "Its scenarios therefore overstate how large a growing outbreak can become."
)
_CLOSE_CONTACT = (
    "The model assumes that everyone can meet everyone, but this disease spreads by close contact. "
    "Its scenarios therefore overstate how large a growing outbreak can become."
)

PRESETS = {
    "covid-19": Preset("COVID-19"),
    "influenza": Preset(
        "influenza",
        {
            "latent_days": 1.3,
            "infectious_days": 1.3,
            "immunity_days": 730.0,
            "reporting_fraction": 0.05,
            "reporting_delay_days": 4.0,
            "reporting_delay_sd_days": 2.0,
            "hospital_rate": 0.05,
            "hospital_delay_days": 1.0,
            "hospital_stay_days": 5.0,
            "icu_rate": 0.007,
            "icu_delay_days": 2.0,
            "icu_stay_days": 6.0,
            "death_rate": 0.003,
            "death_delay_days": 8.0,
        },
    ),
    "rsv": Preset(
        "RSV",
        {
            "latent_days": 3.75,
            "infectious_days": 3.75,
            "immunity_days": 180.0,
            "reporting_fraction": 0.05,
            "reporting_delay_days": 7.5,
            "reporting_delay_sd_days": 3.0,
            **_NO_SEVERITY,
        },
        _PRIOR_IMMUNITY,
    ),
    "measles": Preset(
        "measles",
        {
            "latent_days": 5.85,
            "infectious_days": 5.85,
            "immunity_days": 0.0,
            "reporting_fraction": 0.5,
            "reporting_delay_days": 16.0,
            "reporting_delay_sd_days": 4.0,
            **_NO_SEVERITY,
            "hospital_rate": 0.11,
            "hospital_delay_days": 1.0,
            "hospital_stay_days": 4.8,
        },
        _PRIOR_IMMUNITY,
    ),
    "pertussis": Preset(
        "pertussis",
        {
            "latent_days": 11.4,
            "infectious_days": 11.4,
            "immunity_days": 4380.0,
            "reporting_fraction": 0.0015,
            "reporting_delay_days": 21.0,
            "reporting_delay_sd_days": 8.0,
            **_NO_SEVERITY,
        },
        _PRIOR_IMMUNITY,
    ),
    "mpox": Preset(
        "mpox",
        {
            "latent_days": 4.35,
            "infectious_days": 4.35,
            "immunity_days": 0.0,
            "reporting_fraction": 0.6,
            "reporting_delay_days": 11.0,
            "reporting_delay_sd_days": 5.0,
            **_NO_SEVERITY,
        },
        _CLOSE_CONTACT,
    ),
    "ebola": Preset(
        "Ebola",
        {
            "latent_days": 7.65,
            "infectious_days": 7.65,
            "immunity_days": 0.0,
            "reporting_fraction": 0.4,
            "reporting_delay_days": 16.4,
            "reporting_delay_sd_days": 8.0,
            **_NO_SEVERITY,
            "death_rate": 0.63,
            "death_delay_days": 2.5,
        },
        _CLOSE_CONTACT,
    ),
    "dengue": Preset(
        "dengue",
        {
            "latent_days": 8.0,
            "infectious_days": 8.0,
            "immunity_days": 730.0,
            "reporting_fraction": 0.03,
            "reporting_delay_days": 9.0,
            "reporting_delay_sd_days": 3.0,
            **_NO_SEVERITY,
        },
        "Dengue is spread by mosquitoes, and has four serotypes. The model has neither, so it is "
        "only a rough approximation.",
    ),
    "cholera": Preset(
        "cholera",
        {
            "latent_days": 1.85,
            "infectious_days": 1.85,
            "immunity_days": 1095.0,
            "reporting_fraction": 0.02,
            "reporting_delay_days": 3.0,
            "reporting_delay_sd_days": 2.0,
            **_NO_SEVERITY,
        },
        "Cholera is also spread through water. The model has no such route, so it is only a rough "
        "approximation.",
    ),
    "custom": Preset("a custom disease", dict(_NO_SEVERITY)),
}
