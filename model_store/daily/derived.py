"""The daily columns that follow from others, and the measures that a user puts in the usual ones' place."""

from collections.abc import Mapping

import numpy as np

from stream.support.arrays import Floats

Columns = dict[str, Floats]

_SIGNED = {"rs_pos", "rs_neg", "signed_jump"}


def completed(columns: Columns) -> Columns:
    """Add what follows from a file's columns.

    Without a jump test, all of RV above bipower is a jump. That makes most days jump days, so `jump_day`
    comes only from a test, or from the file's own split.
    """
    rv, found = columns["rv"], dict(columns)
    if "jump_variation" in columns or "continuous" in columns:
        jumps = columns["jump_variation"] if "jump_variation" in columns else rv - columns["continuous"]
        found["jump_variation"] = np.maximum(jumps, 0)
        found.setdefault("continuous", np.maximum(rv - jumps, 0))
    if "bns_jump" in columns:
        found.setdefault("jump_day", columns["bns_jump"])
    elif "jump_variation" in found:
        found.setdefault("jump_day", np.sign(found["jump_variation"]))
    elif "bns_p" in columns:
        found.setdefault("jump_day", np.where(np.isnan(columns["bns_p"]), np.nan, columns["bns_p"] < 0.01))
    if "jump_variation" not in found and (bipower := tested_bipower(columns)) is not None:
        found |= split(rv, bipower, found.get("jump_day"))
    return with_returns(_with_signs(found))


def tested_bipower(columns: Mapping[str, Floats]) -> Floats | None:
    """A file's test and its split both use this one: skip-one where it is there, as in the papers."""
    return columns.get("skip_bipower", columns.get("bpv"))


def with_returns(columns: Columns) -> Columns:
    """The return from close to close is the night's and the session's."""
    if "ret" in columns and "overnight_ret" in columns:
        columns.setdefault("ret_cc", columns["ret"] + columns["overnight_ret"])
    elif "ret" in columns and "ret_cc" in columns:
        columns["overnight_ret"] = columns["ret_cc"] - columns["ret"]
    return columns


def as_modelled(columns: Mapping[str, Floats], replacements: Mapping[str, str]) -> Columns:
    """The columns as models see them: each key of `replacements` holds the measure that it names.

    What follows from a replaced column is worked out again. Which days jumped stays as tested.
    """
    found = dict(columns)
    if "bns_jump" in columns:
        found.setdefault("jump_day", columns["bns_jump"])
    if not replacements:
        return found
    for name in {*replacements, *(_SIGNED if _SIGNED & replacements.keys() else ())}:
        found.pop(name, None)
    found |= {name: columns[source] for name, source in replacements.items() if source in columns}
    if replacements.keys() & {"rv", "bpv"}:
        # On a day that jumped, the continuous part is the bipower that was tested.
        own = "bpv" in replacements or "jump_day" not in found
        if (bipower := found.get("bpv" if own else "continuous")) is not None:
            found |= split(found["rv"], bipower, found.get("jump_day"))
    return _with_signs(found)


def split(rv: Floats, bipower: Floats, jump_day: Floats | None) -> Columns:
    """RV's continuous and jump parts: Thoma (2016), 3.5 and 3.6. `jump_day` is 0, 1 or NaN for untested."""
    jumps = np.maximum(rv - bipower, 0)
    if jump_day is not None:
        jumps = np.where(jump_day == 0, 0, jumps * np.sign(jump_day))
    return {"continuous": rv - jumps, "jump_variation": jumps}


def _with_signs(columns: Columns) -> Columns:
    for side, other in (("rs_pos", "rs_neg"), ("rs_neg", "rs_pos")):
        if other in columns and side not in columns:
            columns[side] = np.maximum(columns["rv"] - columns[other], 0)
    if "rs_neg" in columns and "signed_jump" not in columns:
        columns["signed_jump"] = columns["rs_pos"] - columns["rs_neg"]
    return columns
