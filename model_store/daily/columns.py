"""What the declaration of a daily column says about it."""

from model_store.tables import DAILY
from stream.events.columns import REAL, Column, log_return

CORRELATION = "realized_correlation"  # with the market
PAIR = "correlation:"  # and a ticker: the realized correlation with that ticker

# With the columns that are derived for models, and not stored.
_DECLARED = DAILY.declared | {
    "ret_cc": log_return("ret_cc", "The return from close to close."),
    "jump_day": Column("jump_day", REAL, "1 on a day with a jump."),
}


def column_name(text: str) -> str:
    """As a user may spell it. A ticker keeps its own spelling.

    >>> column_name(" Realized-Kernel"), column_name("Correlation:BRK-B")
    ('realized_kernel', 'correlation:BRK-B')
    """
    text = text.strip()
    name = text.lower().replace("-", "_").replace(" ", "_")
    return PAIR + text[len(PAIR) :] if name.startswith(PAIR) else name


def power_of(name: str) -> float:
    """A column that is not declared is left as it is."""
    return _DECLARED[name].power if name in _DECLARED else 0


def is_correlation(name: str) -> bool:
    return name == CORRELATION or name.startswith(PAIR)


def is_variance(name: str) -> bool:
    """Whether it can be forecast as one. For a column that only the user knows, asking is saying so."""
    if name not in _DECLARED:
        return not name.startswith(PAIR)
    return _DECLARED[name].power == 1 and not _DECLARED[name].signed


def stands_in_for(name: str, usual: str) -> bool:
    """Whether a column can be the same kind of measure as the usual one."""
    alike = is_correlation(name) if is_correlation(usual) else power_of(name) == power_of(usual) == 2
    return alike or is_variance(name)
