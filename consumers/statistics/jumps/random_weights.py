"""The random weights that the Podolskij-Ziggel and Caporin-Kolokolov-Renò tests need."""

import numpy as np

from stream.support.arrays import Floats

WEIGHT_SPREAD = 0.05  # weights are 1 ± this, as in both papers


def random_signs(returns: Floats, seed: int) -> Floats:
    """A fair ±1 for each return, hashed from its size, its place in the row and `seed`.

    A generator would tie a row's result to the other rows and to earlier calls; a hash gives the same
    answer for the same returns on every run.
    """
    # Single precision, so that the last bits of another machine's logarithm rarely matter.
    bits = np.abs(returns).astype(np.float32).view(np.uint32).astype(np.uint64)
    bits += np.random.default_rng(seed).integers(2**64, size=returns.shape[-1], dtype=np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64's mixer
        bits = (bits ^ (bits >> shift)) * np.uint64(factor)
    return np.where(bits >> 63, 1.0, -1.0)
