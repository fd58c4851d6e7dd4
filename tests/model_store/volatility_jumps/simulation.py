"""HAR-V-J with a known truth."""

import numpy as np
import pandas as pd

TRUTH = {
    "mu": -1.0, "phi_d": 0.35, "phi_w": 0.35, "phi_m": 0.2, "gamma": -0.1, "zeta_0": 0.9, "lambda_0": 0.02,
    "eta_0": 0.2, "lambda_1": 0.85, "psi": 0.2, "omega": 0.01, "alpha": 0.04, "beta": 0.8,
}  # fmt: skip


def posterior(gap, intensity, variance, size, size_variance):
    """The joint density of the day and of 0 to 20 jumps."""
    j = np.arange(21)
    spread = variance + j * size_variance
    poisson = np.exp(-intensity) * np.cumprod(np.r_[1, intensity / j[1:]])
    return poisson * np.exp(-((gap - j * size) ** 2) / (2 * spread)) / np.sqrt(2 * np.pi * spread)


def simulate(days, seed=0, in_mean=0.0, in_intensity=0.0, in_variance=0.0, **changes):
    """The paper's equations, day by day. The terms `in_...` act from the day before."""
    p, rng = TRUTH | changes, np.random.default_rng(seed)
    in_mean, in_intensity, in_variance, _ = np.broadcast_arrays(
        in_mean, in_intensity, in_variance, range(days)
    )
    x, ret, jumps = np.full(days, -9.0), rng.normal(0, 0.01, days), np.zeros(days)
    intensity, variance = 0.13, 0.1
    for t in range(22, days):
        centre = p["mu"] + p["phi_d"] * x[t - 1] + p["phi_w"] * x[t - 5 : t].mean() + in_mean[t - 1]
        centre += p["phi_m"] * x[t - 22 : t].mean() + p["gamma"] * min(100 * ret[t - 1], 0)
        jumps[t] = n = rng.poisson(intensity)
        spread = p["eta_0"] + in_variance[t - 1]
        gap = rng.normal(n * p["zeta_0"], np.sqrt(variance + n * spread))
        x[t], weights = centre + gap, posterior(gap, intensity, variance, p["zeta_0"], spread)
        variance = p["omega"] + p["alpha"] * (gap - intensity * p["zeta_0"]) ** 2 + p["beta"] * variance
        surprise = weights @ np.arange(21) / weights.sum() - intensity
        intensity = p["lambda_0"] + p["lambda_1"] * intensity + p["psi"] * surprise + in_intensity[t]
    dates = pd.bdate_range("2001-01-01", periods=days)
    return pd.DataFrame({"symbol": f"S{seed}", "date": dates, "rv": np.exp(x), "ret": ret, "jumps": jumps})
