"""The part of `fit` that is about volatility jumps (HAR-V-J), beyond the coefficients."""
