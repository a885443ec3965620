"""How the repairs are compiled.

Numba notices edits to a kernel's own file only: after changing a step that is called from another
file, delete this folder's __pycache__.
"""

from numba import njit
from numba.extending import register_jitable

# Called from Python, with arrays for all locations.
kernel = njit(cache=True, nogil=True, error_model="numpy")

# Called from a kernel. It cannot allocate, which spares it the cost of counting references.
step = register_jitable(_nrt=False, error_model="numpy")
