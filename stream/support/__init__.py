"""What every part leans on: array types, the state codec, compiled kernels, and flags."""
