"""Writes bars as canonical CSV."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream.bars import BarBatch
from stream.support.arrays import Floats

HEADER = b"symbol,timestamp,open,high,low,close,volume\n"


def csv_lines(bars: BarBatch) -> bytes:
    """The bars by time, then symbol. Numbers are the shortest that read back exactly."""
    rank = np.argsort(np.argsort(np.array(bars.symbols, object)))
    bars = bars[np.lexsort((rank[bars.code], bars.minute))]
    names = [f"'{n}" if n.startswith("@") else n for n in bars.symbols]  # else a formula to a spreadsheet
    names = ['"{}"'.format(n.replace('"', '""')) if {*n} & {*',";|'} else n for n in names]
    minutes, index = np.unique(bars.minute, return_inverse=True)
    times = np.datetime_as_string(minutes.astype("datetime64[m]"), "s", "UTC")
    cells = [pa.array(names, pa.string()).take(bars.code), pa.array(times.tolist(), pa.string()).take(index)]
    for values in (bars.open, bars.high, bars.low, bars.close, bars.volume):
        cells.append("" if values is None else _written(values))
    lines = pc.binary_join_element_wise(*cells, ",", null_handling="replace")
    return "".join(line + "\n" for line in lines.to_pylist()).encode()


def _written(values: Floats) -> pa.Array:
    text = pa.array(values, from_pandas=True).cast(pa.string())
    large = (values >= 1e10) & (values < 2**53) & (values == np.floor(values))  # Arrow would write 1e+10
    if not large.any():
        return text
    return pc.if_else(large, pa.array(np.where(large, values, 0).astype(np.int64)).cast(pa.string()), text)
