"""A streaming monitor of price jumps, co-jumps and realized volatility.

The names exported here are the public interface. Everything else, in this package and in `consumers`,
`model_store` and `stream`, is internal. Names are imported on first use, so commands start fast.
"""

from importlib import import_module
from typing import Any

from jumpwatch.shadowing import refuse_shadowed

refuse_shadowed()

__version__ = "0.1.0"

_EXPORTS = {
    "jumpwatch.library.replay": ("replay", "daily_measures", "read_store", "Tables"),
    "jumpwatch.library.term_structure": (
        "term_structure", "term_structure_scores", "earnings_moves", "implied_vs_forecast",
    ),
    "jumpwatch.library.book": ("covariance", "book_risk", "BookRisk", "book_breaches"),
    "jumpwatch.library.monitor": ("Monitor",),
    "jumpwatch.papers.run": ("paper",),
    "jumpwatch.papers.replication": ("Replication",),
    "jumpwatch.library.preview": ("preview", "Preview"),
    "jumpwatch.library.forecasting": ("fit", "backtest", "jump_factor"),
    "jumpwatch.library.business_time": ("business_time",),
    "consumers.outlets.report.page": ("report",),
    "stream.simulator.tables": ("simulate", "Simulation"),
    "stream.errors": ("JumpwatchError", "InputError", "StoreError"),
    "consumers.statistics.measures.variance": (
        "realized_variance", "bipower_variation", "average_bipower", "tripower_variation", "min_rv", "med_rv",
        "semivariances", "signed_jump_variation",
    ),
    "consumers.statistics.measures.quarticity": (
        "realized_quarticity", "tripower_quarticity", "quadpower_quarticity", "min_rq", "med_rq",
    ),
    "consumers.statistics.measures.noise": (
        "subsampled_rv", "two_scale_rv", "multi_scale_rv", "realized_kernel", "subsampled_kernel",
        "modulated_bipower", "subsampled_semivariances", "subsampled_bipower",
    ),
    "consumers.statistics.measures.threshold": ("truncated_rv", "threshold_bipower", "local_variance"),
    "consumers.statistics.measures.ranges": ("realized_range", "range_bipower"),
    "consumers.statistics.measures.covariance": ("realized_covariance", "realized_correlation"),
    "consumers.statistics.measures.business_time": ("business_time_returns",),
    "consumers.statistics.measures.wsd": ("wsd_pattern",),
    "consumers.statistics.measures.power": ("multipower_variation",),
    "consumers.statistics.jumps.bns": ("bns_test",),
    "consumers.statistics.jumps.lee_mykland": ("lee_mykland_test", "gumbel_threshold"),
    "consumers.statistics.jumps.sequential_bns": ("sequential_bns",),
    "consumers.statistics.jumps.jiang_oomen": ("jiang_oomen",),
    "consumers.statistics.jumps.ait_sahalia_jacod": ("ait_sahalia_jacod",),
    "consumers.statistics.jumps.podolskij_ziggel": ("podolskij_ziggel",),
    "consumers.statistics.jumps.corradi_silvapulle_swanson": (
        "corradi_silvapulle_swanson", "tricity", "css_from_tricity",
    ),
    "consumers.statistics.cojumps.blt": ("blt_test", "blt_critical_value", "mean_cross_product"),
    "consumers.statistics.cojumps.coexceedance": ("coexceedance_test", "gst_test"),
    "consumers.statistics.cojumps.jacod_todorov": ("jacod_todorov",),
    "consumers.statistics.cojumps.mancini_gobbi": ("mancini_gobbi",),
    "consumers.statistics.cojumps.caporin_kolokolov_reno": ("caporin_kolokolov_reno",),
}  # fmt: skip
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'jumpwatch' has no attribute {name!r}")
    from jumpwatch.library.exports import public

    return globals().setdefault(name, public(getattr(import_module(_HOME[name]), name)))


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
