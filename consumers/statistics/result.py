"""What every test gives back: a frozen dataclass that prints plainly and becomes a table."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stream.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 6


class Result:
    """The base of a dataclass with `repr=False`. `pandas.DataFrame(results)` makes a row of each."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def to_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def to_frame(self) -> "pd.DataFrame":
        """A column for each field. One sample is one row; otherwise a row is a ticker, a time, or both."""
        import pandas as pd

        values = self.to_dict()
        widest = max(values.values(), key=np.ndim)
        if np.ndim(widest) > 2:
            raise InputError("to_frame takes a result with up to two axes. Test one day at a time.")
        if np.ndim(widest) < 2:
            return pd.DataFrame(values, None if np.ndim(widest) else [0])
        if isinstance(widest, pd.DataFrame):  # times by tickers, and so by ticker along the columns
            index = pd.MultiIndex.from_product([widest.index, widest.columns])
        else:
            index = pd.MultiIndex.from_product([range(size) for size in widest.shape])
            values = {name: v[:, None] if np.ndim(v) == 1 else v for name, v in values.items()}
        return pd.DataFrame(
            {name: np.broadcast_to(v, widest.shape).ravel() for name, v in values.items()}, index
        )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={_shown(v)}' for k, v in self.to_dict().items())})"


def _shown(value: Any) -> str:
    array = np.asarray(value)
    if array.ndim == 0:
        return f"{value:.4g}" if array.dtype.kind == "f" else str(value)
    if array.ndim > 1 or len(array) > _MOST_SHOWN:
        flags = f", {np.count_nonzero(array):,} true" if array.dtype.kind == "b" else ""
        return f"<{' by '.join(map(str, array.shape))} values{flags}>"
    if hasattr(value, "items"):
        return "{" + ", ".join(f"{label}: {_shown(item)}" for label, item in value.items()) + "}"
    return f"[{', '.join(map(_shown, array))}]"
