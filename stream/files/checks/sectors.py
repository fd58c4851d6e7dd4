"""Tells when a sector file does not fit the bars."""

from collections.abc import Mapping, Sequence

from stream.files.symbols import lookalikes


def sector_warnings(sectors: Mapping[str, str], symbols: Sequence[str]) -> list[str]:
    notes = [note] if (note := lookalikes(dict.fromkeys(sectors.values()), "sectors")) else []
    missing = [symbol for symbol in symbols if symbol not in sectors]
    if len(missing) * 2 > len(symbols):
        matched, unused = len(symbols) - len(missing), sectors.keys() - set(symbols)
        spelling = f" The bars have {missing[0]!a}, the sectors {min(unused)!a}." if unused else ""
        notes.append(
            f"The sector file matches {f'only {matched:,}' if matched else 'none'} of the {len(symbols):,} "
            f"tickers, and the others are in no sector's co-jump tests.{spelling}"
        )
    return notes
