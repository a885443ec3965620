"""How the repairs are compiled."""

from numba.extending import register_jitable

from epiforecast.compiling import compiled

# Called from Python, with arrays for all locations.
kernel = compiled(error_model="numpy")

# Called from a kernel. It cannot allocate, which spares it the cost of counting references.
step = register_jitable(_nrt=False, error_model="numpy")
