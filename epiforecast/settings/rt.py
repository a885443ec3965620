"""How the reproduction number R_t is estimated."""

from typing import Self

from pydantic import Field, model_validator

from epiforecast.settings.section import Section

LONGEST_INTERVAL_DAYS = 120


class RtSettings(Section):
    """R_t by the method of Cori et al. The default serial interval comes from the disease."""

    window: int = Field(
        default=7, ge=1, le=90, description="The number of days over which R_t is assumed constant."
    )
    prior_mean: float = Field(default=5.0, gt=0, description="The mean of the Gamma prior on R_t.")
    prior_sd: float = Field(
        default=5.0, gt=0, description="The standard deviation of the prior on R_t."
    )
    min_cases: int = Field(
        default=15,
        ge=0,
        description="R_t is not shown if there are fewer cases than this in a window, or before "
        "it.",
    )
    si_mean: float | None = Field(
        default=None,
        gt=1,
        le=LONGEST_INTERVAL_DAYS,
        description="The mean of the serial interval, in days. The default comes from the disease.",
        examples=[4.7],
    )
    si_sd: float | None = Field(
        default=None,
        gt=0,
        le=LONGEST_INTERVAL_DAYS,
        description="The standard deviation of the serial interval, in days.",
        examples=[2.9],
    )
    si_distribution: tuple[float, ...] | None = Field(
        default=None,
        description="The serial interval as the probabilities of 0, 1, 2, ... days. The first "
        "probability must be 0.",
        examples=[[0, 0.2, 0.5, 0.3]],
    )
    si_mean_range: tuple[float, float] | None = Field(
        default=None,
        description="The lowest and highest plausible mean of the serial interval, if it is "
        "uncertain.",
        examples=[[3.7, 6.0]],
    )
    si_sd_range: tuple[float, float] | None = Field(
        default=None,
        description="The lowest and highest plausible standard deviation of the serial interval, "
        "if it is uncertain.",
        examples=[[1.9, 4.9]],
    )

    @property
    def states_serial_interval(self) -> bool:
        """Whether the serial interval is fully set here, so that the preset is not used."""
        has_both = (self.si_mean or self.si_mean_range) and (self.si_sd or self.si_sd_range)
        return bool(has_both or self.si_distribution)

    @model_validator(mode="after")
    def _check_serial_interval(self) -> Self:
        for key in ("si_mean", "si_sd"):
            for other in (f"{key}_range", "si_distribution"):
                self._refuse_both(key, other)
            self._refuse_both(f"{key}_range", "si_distribution")
        _check_range("si_mean_range", self.si_mean_range, above=1)
        _check_range("si_sd_range", self.si_sd_range, above=0)
        if self.si_distribution is not None:
            _check_distribution(self.si_distribution)
        return self

    def _refuse_both(self, key: str, other: str) -> None:
        if getattr(self, key) is not None and getattr(self, other) is not None:
            raise ValueError(f"{key} and {other} both describe the serial interval. Remove one.")


def _check_range(key: str, bounds: tuple[float, float] | None, above: float) -> None:
    if bounds is not None and not above < bounds[0] <= bounds[1] <= LONGEST_INTERVAL_DAYS:
        raise ValueError(
            f"{key} is {list(bounds)}. Give [lowest, highest] in days, "
            f"above {above} and at most {LONGEST_INTERVAL_DAYS}."
        )


def _check_distribution(probabilities: tuple[float, ...]) -> None:
    if len(probabilities) < 2 or probabilities[0] != 0:
        raise ValueError(
            "si_distribution must start with 0, for a serial interval of 0 days, "
            "followed by the probabilities of 1, 2, ... days."
        )
    if min(probabilities) < 0:
        raise ValueError("si_distribution holds a negative number. Give probabilities.")
    if abs(sum(probabilities) - 1) > 0.01:
        raise ValueError(f"si_distribution adds up to {sum(probabilities):g}. Make it add up to 1.")
