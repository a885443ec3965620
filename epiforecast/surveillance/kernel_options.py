"""How the repairs are compiled."""

from numba.extending import register_jitable

from epiforecast.compiling import compiled, if_supported

# The repairs do not allocate: the caller passes the arrays to fill. They then compile much faster,
# and need no reference counting. Use plain loops in them, because Numba compiles each NumPy
# function and array expression separately.
_OPTIONS = {"error_model": "numpy", **if_supported(_nrt=False, no_rewrites=True)}

# A function that Python calls, and that writes its results into its arguments.
kernel = compiled(**_OPTIONS, **if_supported(no_cfunc_wrapper=True))

# A function that a kernel calls.
step = register_jitable(**_OPTIONS)
