"""What the name of a daily column says about it."""

CORRELATION = "realized_correlation"  # with the market
PAIR = "correlation:"  # and a ticker: the realized correlation with that ticker

# The power of a session's variance with which a measure grows, where that is not 1.
_POWERS = {
    **dict.fromkeys(("ret", "ret_cc", "absolute_vol", "day_range", "closing_range", "late_turnover"), 0.5),
    **dict.fromkeys(("rq", "tpq", "quadpower_quarticity", "min_rq", "med_rq"), 2),
    **dict.fromkeys((CORRELATION, "cojump_market", "cojump_sector", "overnight_ret"), 0),
    **dict.fromkeys(("jump_day", "bns_jump", "day_share", "n_returns", "n_observed"), 0),
}
_OFTEN_NOT_POSITIVE = ("signed_jump", "jump_variation", "realized_covariance", "mg_cojump_variation")


def column_name(text: str) -> str:
    """As a user may spell it. A ticker keeps its own spelling.

    >>> column_name(" Realized-Kernel"), column_name("Correlation:BRK-B")
    ('realized_kernel', 'correlation:BRK-B')
    """
    text = text.strip()
    name = text.lower().replace("-", "_").replace(" ", "_")
    return PAIR + text[len(PAIR) :] if name.startswith(PAIR) else name


def power_of(name: str) -> float:
    is_statistic = name.startswith(PAIR) or name.endswith(("_z", "_p", "jumps"))
    return 0 if is_statistic else _POWERS.get(name, 1)


def is_correlation(name: str) -> bool:
    return name == CORRELATION or name.startswith(PAIR)


def is_variance(name: str) -> bool:
    """Whether it can be forecast as one. A column that only the user knows is taken to be."""
    return power_of(name) == 1 and name not in _OFTEN_NOT_POSITIVE


def stands_in_for(name: str, usual: str) -> bool:
    """Whether a column can be the same kind of measure as the usual one."""
    alike = is_correlation(name) if is_correlation(usual) else power_of(name) == power_of(usual) == 2
    return alike or is_variance(name)
