from dataclasses import replace

import pytest
from pandas.testing import assert_frame_equal

from epiforecast.errors import InputError
from epiforecast.models import SIR, simulate
from epiforecast.models.expression import number
from tests.models.cases import RATES, TOWN


def run(parameters, model="sir"):
    return simulate(model, parameters, **TOWN, days=20, step=0.25)


@pytest.mark.parametrize(
    "parameters",
    [
        {"R0": 2.5, "gamma": "1/5"},
        {"contacts": 10, "probability": 0.05, "gamma": 0.2},
        {"beta": "R0 * gamma", "R0": 2.5, "gamma": "1/stay", "stay": 5},
        {"beta": "lambda / N", "lambda": 5000, "gamma": lambda day: 0.2},
    ],
)
def test_each_way_to_give_transmission(parameters):
    assert_frame_equal(run(parameters), run(RATES), rtol=1e-12)


def test_r0_holds_when_another_rate_changes():
    gamma = {0: 0.2, 10: 0.4}
    expected = run({"beta": {0: 0.5, 10: 1}, "gamma": gamma})
    assert_frame_equal(run({"R0": 2.5, "gamma": gamma}), expected, rtol=1e-12)


def test_r0_counts_every_way_out_of_infection():
    rates = {"gamma": 0.2, "mu": 0.05}
    assert_frame_equal(
        run(rates | {"R0": 2}, "sird"), run(rates | {"beta": 0.5}, "sird"), rtol=1e-12
    )


@pytest.mark.parametrize("default", [{"beta": 9}, {"R0": 9}, {"contacts": 9, "probability": 1}])
@pytest.mark.parametrize("given", [{"beta": 0.5}, {"R0": 2.5}, {"contacts": 1, "probability": 0.5}])
def test_given_transmission_replaces_any_default(default, given):
    model = replace(SIR, defaults=default | {"gamma": 0.2})
    assert_frame_equal(run(given, model), run(RATES), rtol=1e-12)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"beta": 1, "gama": 1}, "unknown parameter 'gama'. Did you mean 'gamma'"),
        ({"r0": 2, "gamma": 1}, "Did you mean 'R0'"),
        (RATES | {"sigma": 1}, "unknown parameter 'sigma'"),
        ({"gamma": 1}, "needs a value for beta. R0, or contacts"),
        ({"contacts": 2, "gamma": 1}, "needs a value for probability"),
        (RATES | {"R0": 2}, "as beta and as R0"),
        ({"contacts": 2, "probability": 30, "gamma": 1}, "probability is 30 .* between 0 and 1"),
        ({"R0": 2, "gamma": 0}, "Give beta instead"),
        ({"beta": "0.5 - t/10", "gamma": 1}, r"\(beta\) is -0.0\d+ on day 5"),
        ({"beta": float("nan"), "gamma": 1}, "is nan"),
        ({"beta": "gamma", "gamma": "2 * beta"}, "beta -> gamma -> beta"),
        ({"beta": {5: 1}, "gamma": 1}, "must start on day 0"),
        ({"beta": {0: 1, "0.0": 2}, "gamma": 1}, "two values for one day"),
        ({"beta": [1, 2], "gamma": [1, 2, 3]}, "differ in length"),
        ({"beta": True, "gamma": 1}, "not a value"),
        ({"beta": "0,4", "gamma": 1}, "decimal point"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        run(parameters)


@pytest.mark.parametrize(
    ("text", "value"), [("1/14", 1 / 14), ("2*3^2", 18), (" 5e7", 5e7), ("max(-1, cos(pi/3))", 0.5)]
)
def test_arithmetic(text, value):
    assert number(text) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["", "1/0", "9^9^9", "open('x')", "pi.real", "exp(1, 2)", "5%", "x"]
)
def test_anything_else_is_not_a_number(text):
    with pytest.raises(InputError):
        number(text)
