"""How the repairs are compiled."""

from numba.extending import register_jitable

from epiforecast.compiling import compiled

# The repairs do not allocate: the caller passes the arrays to fill. They then compile much faster,
# and need no reference counting. Use plain loops in them, because Numba compiles each NumPy
# function and array expression separately.
_NO_ALLOCATION = {"_nrt": False, "no_rewrites": True, "error_model": "numpy"}

# A function that Python calls, and that writes its results into its arguments.
kernel = compiled(no_cfunc_wrapper=True, **_NO_ALLOCATION)

# A function that a kernel calls.
step = register_jitable(**_NO_ALLOCATION)
