"""What every detector's saved state has: a format, and the session in progress."""

import datetime as dt
from dataclasses import asdict

from stream.calendars.session import Session
from stream.errors import StoreError
from stream.support.codec import State


def save_session(session: Session | None) -> State | None:
    return None if session is None else asdict(session) | {"date": session.date.toordinal()}


def load_session(state: State | None) -> Session | None:
    if state is None:
        return None
    fields: State = state | {"date": dt.date.fromordinal(state["date"])}
    fields["pauses"] = tuple(map(tuple, state.get("pauses", ())))
    return Session(**fields)


def check_format(state: State, version: int) -> None:
    if not 1 <= state.get("format", 0) <= version:
        raise StoreError(
            f"The checkpoint holds alert statistics of format {state.get('format')}, and this version of "
            f"jumpwatch reads up to format {version}. Upgrade jumpwatch."
        )
