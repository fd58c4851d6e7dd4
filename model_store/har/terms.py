"""The regressors of the papers, each in the form of the model that uses it."""

import numpy as np

from model_store.har.days import Days
from model_store.har.model import MONTH, OUTSIDE, Form, Term, to_form
from stream.support.arrays import Floats

SPANS = {"d": 1, "w": 5, "m": MONTH}

# log(1 + J) depends on the unit of J, which is fixed here as percent squared a day.
_PERCENT_SQUARED = 1e4
# A day can have no falling return, or no two moves in a row. Its logarithm is taken at this share of RV.
_SMALLEST_SHARE = 1e-3


def averages(form: Form, column: str, spans: str = "dwm") -> list[Term]:
    """The form of the column's daily, weekly or monthly mean (Corsi; Thoma 4.10 and 4.11)."""

    def term(letter: str) -> Term:
        def values(days: Days) -> Floats:
            mean = days.mean(column, SPANS[letter])
            if form == "log" and column != "rv":
                mean = np.maximum(mean, _SMALLEST_SHARE * days.mean("rv", SPANS[letter]))
            return to_form(form, np.maximum(mean, 0) if form == "sqrt" else mean)

        return Term(f"{column}_{letter}", values, (column,))

    return [term(letter) for letter in spans]


def jumps(form: Form, spans: str) -> list[Term]:
    """Mean jump variation J, √J or log(1 + J) (Lipták 3.23 to 3.25)."""

    def term(letter: str) -> Term:
        def values(days: Days) -> Floats:
            mean = np.maximum(days.mean("jump_variation", SPANS[letter]), 0)
            return np.log1p(_PERCENT_SQUARED * mean) if form == "log" else to_form(form, mean)

        return Term(f"jump_{letter}", values, ("jump_variation",))

    return [term(letter) for letter in spans]


def indicator(name: str, column: str, sign: int = 0) -> Term:
    """1 on a day when the column is not zero, or has the given sign (Thoma 4.16 and 4.24)."""

    def values(days: Days) -> Floats:
        signs = np.sign(days.mean(column))
        return np.maximum(sign * signs, 0) if sign else np.abs(signs)

    return Term(name, values, (column,))


def signed_jump(form: Form, name: str, sign: int = 0) -> Term:
    """ΔJ = RS⁺ − RS⁻ or log(1 + ΔJ / RV), or its part of one sign (Patton and Sheppard 27 to 30)."""

    def values(days: Days) -> Floats:
        jump = days.mean("signed_jump")
        if sign:
            jump = sign * np.maximum(sign * jump, 0)
        return np.log(np.maximum(1 + jump / days.mean("rv"), _SMALLEST_SHARE)) if form == "log" else jump

    return Term(name, values, ("signed_jump",))


def leverage(form: Form) -> list[Term]:
    """RV on a day that fell, and 0 otherwise; in logs, the negative part of each mean return."""
    if form != "log":

        def on_falls(days: Days) -> Floats:
            return to_form(form, days.mean("rv")) * np.maximum(-np.sign(days.mean("ret")), 0)

        return [Term("rv_d_if_down", on_falls, ("ret",))]

    def term(letter: str) -> Term:
        return Term(f"ret_neg_{letter}", lambda d: np.minimum(d.mean("ret", SPANS[letter]), 0), ("ret",))

    return [term(letter) for letter in SPANS]


def quarticity(form: Form) -> Term:
    """√RQ × RV, which lowers the weight of a badly measured day; in logs, log RV × √RQ / RV."""

    def values(days: Days) -> Floats:
        rv, error = days.mean("rv"), np.sqrt(days.mean("rq"))
        return error / rv * np.log(rv) if form == "log" else error * rv

    return Term("rv_d_x_sqrt_rq", values, ("rq",))


def outside(name: str) -> Term:
    """A covariate as it stood at the origin."""
    return Term(name, lambda days: days.mean(OUTSIDE + name), (OUTSIDE + name,), own_only=True)
