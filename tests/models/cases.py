"""Set-ups that several tests run."""

KOREA = {"population": 51_840_000, "initial": {"I": 6}}
KOREA_RATES = {"beta": 0.4, "gamma": 1 / 14}
TOWN = {"population": 10_000, "initial": {"I": 10}}
RATES = {"beta": 0.5, "gamma": 0.2}
EXTRA_RATES = {
    "sir": {},
    "seir": {"sigma": 0.3},
    "sirs": {"delta": 0.01},
    "seirs": {"sigma": 0.3, "delta": 0.01},
    "sird": {"mu": 0.02},
    "mseir": {"sigma": 0.3, "delta": 0.01, "mu": 0.002},
}
