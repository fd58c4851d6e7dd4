"""Events: how their tables are declared, and their forms as arrays, as Arrow tables and as JSON."""

from stream.events.columns import SEVERITIES, Column
from stream.events.rows import SCHEMA_VERSION, Event, Rows, about, id_of, to_events, to_table
from stream.events.tables import TABLES, Kind, Table, declare

__all__ = [
    "SCHEMA_VERSION",
    "SEVERITIES",
    "TABLES",
    "Column",
    "Event",
    "Kind",
    "Rows",
    "Table",
    "about",
    "declare",
    "id_of",
    "to_events",
    "to_table",
]
