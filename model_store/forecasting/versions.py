"""Immutable model versions, their files under a store's `models`, and the pins that choose among them."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from model_store.har.fits import Fits
from model_store.storage.sealed import seal, unseal, write_atomically
from stream.errors import InputError, StoreError
from stream.support.arrays import Floats, Strings
from stream.support.codec import pack

FORMAT = 1
_PINS = "_pins.json"  # Parquet readers skip names that start with an underscore


@dataclass(frozen=True)
class ModelVersion:
    """One model at one horizon, fitted at the close of `date`, for all tickers."""

    id: str
    model: str
    horizon: int
    date: dt.date
    window: int  # the most days that a fit may use
    terms: list[str]
    symbols: Strings  # the tickers that have a fit of their own,
    own: Fits  # a row for each
    pooled_terms: list[str]
    pooled: Fits  # one row, which serves the others; with no days behind it, it is the prior
    failed: list[str]  # tickers whose new fit was refused

    def fits_of(self, symbol: str | None = None) -> tuple[list[str], Fits]:
        """The terms and the fit that serve a ticker; without one, all own fits, or else the pooled one."""
        if symbol is None and len(self.own):
            return self.terms, self.own
        if len(rows := np.flatnonzero(self.symbols == symbol)):
            return self.terms, self.own.take(rows)
        return self.pooled_terms, self.pooled

    @property
    def coefficients(self) -> dict[str, float]:
        """Typical coefficients: the median over tickers, or the pooled ones while none has its own."""
        terms, fits = self.fits_of()
        return dict(zip(terms, _median(fits.coefficients).tolist(), strict=True))

    @property
    def diagnostics(self) -> dict[str, float]:
        """Medians over tickers, in sample."""
        _, fits = self.fits_of()
        names = ("n_days", "r_squared", "qlike", "residual_variance")
        return {name: float(_median(getattr(fits, name))) for name in names} | {"failed": len(self.failed)}

    @property
    def source(self) -> str:
        """The most that it offers: `own`, `pooled` or `prior`."""
        return "own" if len(self.own) else "pooled" if self.pooled.n_days[0] else "prior"

    def with_terms(self, terms: list[str], pooled_terms: list[str]) -> "ModelVersion":
        """The same forecasts from longer lists of terms."""
        own, pooled = (
            _widened(self.own, self.terms, terms),
            _widened(self.pooled, self.pooled_terms, pooled_terms),
        )
        return replace(self, terms=terms, own=own, pooled_terms=pooled_terms, pooled=pooled)

    def named(self) -> "ModelVersion":
        """With its id, which ends in a hash of the content: a day redone on other bars gets another."""
        digest = hashlib.sha256(pack(replace(self, id=""))).hexdigest()[:8]
        return replace(self, id=f"{self.model}-h{self.horizon}-{self.date:%Y%m%d}-{digest}")


@dataclass(frozen=True)
class VersionSummary:
    id: str
    model: str
    horizon: int
    date: dt.date
    source: str
    n_tickers: int  # with a fit of their own
    coefficients: dict[str, float]
    diagnostics: dict[str, float]


_NUMBERS = pa.map_(pa.string(), pa.float64())
_SUMMARY = {
    "id": pa.string(), "model": pa.string(), "horizon": pa.int64(), "date": pa.date32(),
    "source": pa.string(), "n_tickers": pa.int64(), "coefficients": _NUMBERS, "diagnostics": _NUMBERS,
}  # fmt: skip
_SCHEMA = pa.schema({**_SUMMARY, "body": pa.binary()}, metadata={"jumpwatch_format": str(FORMAT)})


def save_versions(store: Path, versions: Sequence[ModelVersion]) -> None:
    """Add those that the store lacks, as one file named by the days that it covers."""
    if not versions:
        return
    dates = [f"{version.date:%Y%m%d}" for version in versions]
    stored = {i for path in _files(store, min(dates), max(dates)) for i in _read(path, ["id"])[0].to_pylist()}
    new = {version.id: version for version in versions if version.id not in stored}
    if not new:
        return
    rows = [
        {name: len(v.own) if name == "n_tickers" else getattr(v, name) for name in _SUMMARY}
        | {"body": seal(v, FORMAT)}
        for v in new.values()
    ]
    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pylist(rows, _SCHEMA), sink, use_dictionary=False, write_statistics=False)
    digest = hashlib.sha256(" ".join(new).encode()).hexdigest()[:8]
    path = Path(store, "models", f"{min(dates)}-{max(dates)}-{digest}.parquet")
    write_atomically(path, memoryview(sink.getvalue()))


def list_versions(store: Path) -> list[VersionSummary]:
    """Every version, oldest first, without reading the tickers' coefficients."""
    summaries = [
        VersionSummary(**row)
        for path in _files(store)
        for row in _read(path, list(_SUMMARY)).to_pylist(maps_as_pydicts="strict")
    ]
    return sorted(summaries, key=lambda s: (s.date, s.model, s.horizon, s.id))


def load_version(store: Path, version_id: str) -> ModelVersion:
    if dated := re.fullmatch(r".+-(\d{8})-[0-9a-f]{8}", version_id):
        for path in _files(store, dated[1], dated[1]):
            table = _read(path, ["id", "body"])
            if version_id in (ids := table["id"].to_pylist()):
                return unseal(table["body"][ids.index(version_id)].as_py(), ModelVersion, FORMAT, path)
    raise InputError(f"{store} has no model version {version_id!r}. `jumpwatch models` lists them.")


def read_pins(store: Path) -> list[ModelVersion]:
    """The versions that are pinned: at most one for each model and horizon."""
    path = Path(store, "models", _PINS)
    try:
        pins = json.loads(path.read_bytes())
        found, ids = int(pins["format"]), [str(version_id) for version_id in pins["versions"]]
    except FileNotFoundError:
        return []
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StoreError(f"Cannot read the pins in {path} ({error}). Delete it, and pin again.") from error
    _check_format(path, found)
    return [_load_pinned(store, version_id) for version_id in ids]


def write_pins(store: Path, version_ids: Sequence[str]) -> None:
    pins = {"format": FORMAT, "versions": sorted(version_ids)}
    write_atomically(Path(store, "models", _PINS), json.dumps(pins, indent=2).encode())


# Pins are read before every close, and a version never changes.
_load_pinned = lru_cache(maxsize=16)(load_version)


def _widened(fits: Fits, had: list[str], terms: list[str]) -> Fits:
    coefficients = np.zeros((len(fits), len(terms)))
    coefficients[:, [terms.index(term) for term in had]] = fits.coefficients
    return replace(fits, coefficients=coefficients)


def _median(values: Floats) -> Floats:
    return values[0] if len(values) == 1 else np.median(values, axis=0)


def _files(store: Path, first: str = "0", last: str = "9") -> Iterator[Path]:
    for path in sorted(Path(store, "models").glob("[0-9]*-*-*.parquet")):
        begins, ends = path.name.split("-")[:2]
        if begins <= last and ends >= first:
            yield path


def _read(path: Path, columns: list[str]) -> pa.Table:
    try:
        with pq.ParquetFile(path) as file:
            _check_format(path, int((file.schema_arrow.metadata or {})[b"jumpwatch_format"]))
            return file.read(columns, use_threads=False)
    except (OSError, KeyError, ValueError, pa.ArrowException) as error:
        raise StoreError(f"{path} is damaged ({error}). Restore it, or move it out of the store.") from error


def _check_format(path: Path, found: int) -> None:
    if found > FORMAT:
        raise StoreError(
            f"{path} has format {found}, from a newer jumpwatch; this one reads up to {FORMAT}. "
            "Upgrade jumpwatch. Nothing was changed."
        )
