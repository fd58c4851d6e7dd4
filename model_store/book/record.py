"""How a book's value at risk has held."""

from typing import Any

import numpy as np
import pyarrow as pa

from model_store.evaluation.accuracy import coverage_tests
from model_store.risk.value_at_risk import TAIL

COLUMNS = ("book", "days", "breaches", "breach_rate", "last_breach", "kupiec_p", "christoffersen_p")


def breach_record(pnl: pa.Table) -> list[dict[str, Any]]:
    """A row for each book in these rows of `book_pnl`, which are in order of time.

    Kupiec's test asks whether breaches are as rare as promised. Christoffersen's also asks if they cluster.
    """
    judged = pnl.select(["book", "date", "breach"]).drop_null()
    books, dates, breaches = (column.to_numpy() for column in judged.columns)
    names, codes = np.unique(books, return_inverse=True)
    rows = []
    for code, book in enumerate(names.tolist()):
        days, hits = dates[codes == code], breaches[codes == code]
        tests, last = coverage_tests(hits, TAIL), days[hits][-1].item() if hits.any() else None
        values = book, len(hits), int(hits.sum()), tests.rate, last, tests.kupiec_p, tests.christoffersen_p
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    return rows
