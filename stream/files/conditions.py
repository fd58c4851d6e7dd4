"""Tells from its sale conditions whether the user wants a trade."""

import re
from functools import lru_cache

from stream.files.options import InputOptions


def is_wanted(conditions: str, options: InputOptions) -> bool:
    if any(_has(conditions, code) for code in options.skip_conditions):
        return False
    return not options.only_conditions or any(_has(conditions, code) for code in options.only_conditions)


@lru_cache(maxsize=4096)
def _has(conditions: str, code: str) -> bool:
    """Whether a cell holds a code: in a list, among the tape's letters, or as bits of a hexadecimal mask.

    >>> _has("[12, 37]", "37"), _has("[12, 37]", "3"), _has("@FTI", "T"), _has("20002020", "0x20")
    (True, False, True, True)
    """
    words = re.findall(r"[^\s,;|\[\](){}'\"]+", conditions)
    if re.fullmatch("0x[0-9a-f]+", code, re.I):
        masks = (int(word, 16) for word in words if re.fullmatch("(0x)?[0-9a-f]{1,16}", word, re.I))
        return any(mask & int(code, 16) for mask in masks)
    letters = (letter for word in words if len(word) <= 4 and not word.isdecimal() for letter in word)
    return code in words or code in letters
