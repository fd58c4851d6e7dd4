"""What the readers of one run share."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from stream.bars import Rejected
from stream.errors import InputError
from stream.files.options import InputOptions
from stream.files.series import SeriesCheck
from stream.files.symbols import SymbolTable, symbol_in_name
from stream.limits import MAX_RECORD_LENGTH


class NotBars(InputError):
    """A file holds something other than bars. Among others in a folder, it is passed over with a warning."""


@dataclass
class Context:
    options: InputOptions
    columns: Collection[str]  # the optional columns to read
    warn: Callable[[str], None]
    symbols: SymbolTable = field(default_factory=SymbolTable)
    live: bool = False  # never wait for more input than has arrived
    partial: bool = False  # the input may stop inside a minute, and go on in a later call
    many_files: bool = False
    _told_of_names: bool = False
    local_zone: str | None = None  # the zone that was applied to times without one, if any was
    named_sources: dict[str, str] = field(default_factory=dict)  # the ticker of each frame in a dict
    series: SeriesCheck = field(default_factory=SeriesCheck)
    left_out: Counter[str] = field(
        default_factory=Counter
    )  # rows that are no faults, by the flag that decides
    rejected_codes: set[int] = field(default_factory=set)  # the tickers of which a row was rejected

    def symbol_for(self, source: str) -> str | None:
        """The ticker of a source whose rows name none."""
        if (given := self.named_sources.get(source, self.options.symbol)) is not None:
            return given
        found = symbol_in_name(source, self.many_files)
        if found and not found[1] and not self._told_of_names:
            others = ", and so for the other files" if self.many_files else ""
            self.warn(f"{source}: took the ticker {found[0]} from the name{others}. --symbol sets another.")
            self._told_of_names = True
        return found[0] if found else None


def rejected(reason: str, source: str, position: int | None, record: bytes | str) -> Rejected:
    """A rejected record, cut to a bounded length and made valid text."""
    if isinstance(record, str):
        record = record[: MAX_RECORD_LENGTH + 1].encode(errors="replace")
    text = record[: 4 * MAX_RECORD_LENGTH + 4].decode(errors="replace").rstrip("\r\n")
    if len(text) > MAX_RECORD_LENGTH:
        text = text[: MAX_RECORD_LENGTH - 1] + "…"
    return Rejected(reason, source, position, text)
