"""How the engine's innermost loops are compiled."""

from numba import njit

# For functions that allocate nothing. Without `_nrt=False` Numba counts references to every array passed
# in a call, which for a small function costs several times its work.
kernel = njit(cache=True, nogil=True, _nrt=False, error_model="numpy")  # type: ignore[call-overload]
inlined = njit(cache=True, nogil=True, _nrt=False, error_model="numpy", inline="always")  # type: ignore[call-overload]
