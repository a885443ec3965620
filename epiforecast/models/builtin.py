"""The models that need no file."""

from epiforecast.models.model import Model, Transition

_INFECTION = Transition("S", "I", "beta", by="I")
_EXPOSURE = Transition("S", "E", "beta", by="I")
_ONSET = Transition("E", "I", "sigma")
_RECOVERY = Transition("I", "R", "gamma")
_WANING = Transition("R", "S", "delta")

SIR = Model("sir", ("S", "I", "R"), (_INFECTION, _RECOVERY))
SEIR = Model("seir", ("S", "E", "I", "R"), (_EXPOSURE, _ONSET, _RECOVERY))
SIRS = Model("sirs", SIR.compartments, (*SIR.transitions, _WANING))
SEIRS = Model("seirs", SEIR.compartments, (*SEIR.transitions, _WANING))
SIRD = Model("sird", (*SIR.compartments, "D"), (*SIR.transitions, Transition("I", "D", "mu")))
MSEIR = Model(
    "mseir",
    ("M", *SEIR.compartments),
    (
        *SEIR.transitions,
        Transition("M", "S", "delta"),
        # Only a mother with antibodies passes them on. Births balance deaths.
        *(Transition(None, "S" if mother == "S" else "M", "mu", by=mother) for mother in "MSEIR"),
        *(Transition(name, None, "mu") for name in "MSEIR"),
    ),
)

BUILT_IN = {model.name: model for model in (SIR, SEIR, SIRS, SEIRS, SIRD, MSEIR)}
