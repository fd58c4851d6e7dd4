"""One ticker's variance to each coming day, and its moves on earnings."""

import datetime as dt

from consumers.outlets.server.api.export import records
from consumers.outlets.server.state import DeskState
from consumers.outlets.server.views.common import View
from model_store.term_structure.tables import earnings_table, term_structure_table
from stream.errors import InputError


def term_structure_view(state: DeskState, date: dt.date | None, symbol: str) -> View:
    """A ticker without one still has its page, so that is no error."""
    try:
        with state.walked(date) as (walk, record):
            days, earnings = (
                term_structure_table(walk, [symbol], None),
                earnings_table(walk, record, [symbol]),
            )
    except InputError:
        return {"days": [], "earnings": []}
    return {"days": records(days), "earnings": records(earnings)}
