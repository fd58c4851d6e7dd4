"""The registry of models. A new variant is one entry in `_VARIANTS`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from model_store.har.auto import AUTO, with_outside
from model_store.har.formula import read_formula
from model_store.har.model import Form, Model, Term
from model_store.har.terms import averages, indicator, jumps, leverage, outside, quarticity, signed_jump
from stream.errors import InputError

HAR_V_J = "har-v-j"

_ALL: tuple[Form, ...] = ("level", "sqrt", "log")
_NO_ROOT: tuple[Form, ...] = ("level", "log")

_JUMP_DAY = indicator("jump_day", "jump_day")
_SECTOR_COJUMP = indicator("cojump", "cojump_sector")


def _beside(form: Form, *extra: Term) -> list[Term]:
    """HAR with further terms. In logs, bipower stands in for the day's RV (Thoma 4.15, 4.16, 4.25)."""
    return [*averages(form, "bpv" if form == "log" else "rv", "d"), *extra, *averages(form, "rv", "wm")]


def _on_bipower(form: Form, *extra: Term) -> list[Term]:
    return [*averages(form, "bpv", "d"), *extra, *averages(form, "rv", "wm")]


def _semivariances(form: Form, spans: str) -> list[Term]:
    return [term for span in spans for side in ("rs_pos", "rs_neg") for term in averages(form, side, span)]


def _signed_cojumps(column: str) -> list[Term]:
    return [indicator("cojump_up", column, +1), indicator("cojump_down", column, -1)]


_VARIANTS: dict[str, tuple[tuple[Form, ...], Callable[[Form], list[Term]]]] = {
    "har": (_ALL, lambda f: averages(f, "rv")),
    "har-j": (_ALL, lambda f: _beside(f, *jumps(f, "d"))),
    "har-j-total": (("log",), lambda f: averages(f, "rv") + jumps(f, "d")),  # Lipták 3.22
    "har-jump": (_NO_ROOT, lambda f: _beside(f, _JUMP_DAY)),
    "har-cj": (_ALL, lambda f: averages(f, "continuous") + jumps(f, "dwm")),
    "har-c": (_ALL, lambda f: averages(f, "continuous")),
    "har-rs": (_ALL, lambda f: _semivariances(f, "d") + averages(f, "rv", "wm")),
    "har-rs-full": (_ALL, lambda f: _semivariances(f, "dwm")),
    "har-sj": (_NO_ROOT, lambda f: _on_bipower(f, signed_jump(f, "signed_jump"))),
    "har-sj-split": (
        _NO_ROOT,
        lambda f: _on_bipower(
            f, signed_jump(f, "signed_jump_pos", +1), signed_jump(f, "signed_jump_neg", -1)
        ),
    ),
    "har-leverage": (_ALL, lambda f: averages(f, "rv") + leverage(f)),
    "har-cojump": (_NO_ROOT, lambda f: _beside(f, indicator("cojump", "cojump_market"))),
    "har-cojump-sector": (_NO_ROOT, lambda f: _beside(f, _SECTOR_COJUMP)),
    "har-jump-cojump-sector": (_NO_ROOT, lambda f: _beside(f, _JUMP_DAY, _SECTOR_COJUMP)),  # Thoma, Table 6.8
    "har-cojump-signed": (_NO_ROOT, lambda f: _beside(f, *_signed_cojumps("cojump_market"))),
    "harq": (_NO_ROOT, lambda f: [*averages(f, "rv"), quarticity(f)]),
}


def _correlation(name: str, *extra: Term) -> Model:
    """Thoma 4.26."""
    column = "realized_correlation"
    return Model(name, "level", (*averages("level", column), *extra), target=column)


MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        AUTO,
        *(
            Model(name if form == "level" else f"{form}-{name}", form, tuple(terms(form)))
            for name, (forms, terms) in _VARIANTS.items()
            for form in forms
        ),
        # Lipták 3.26
        Model("log-har-cj-continuous", "log", tuple(_VARIANTS["har-cj"][1]("log")), target="continuous"),
        _correlation("har-correlation"),
        _correlation("har-correlation-cojump", indicator("cojump", "cojump_market")),
    )
}
MODEL_NAMES = (*MODELS, HAR_V_J)


def find_model(
    name: str,
    declarations: Sequence[str] = (),
    covariates: Sequence[str] = (),
    *,
    benchmark: bool = False,
    implied: bool = False,
) -> Model:
    """The model of that name, with a term for each covariate. Only `auto` takes `implied` volatility."""
    model = (MODELS | {own.name: own for own in map(read_formula, declarations)})[name]
    if twice := {*covariates} & {*model.term_names}:
        raise InputError(f"{name} has a term {min(twice)}, and so a covariate cannot. Rename that series.")
    if model is AUTO and (covariates or implied):
        return with_outside([*map(outside, covariates)], implied)
    return replace(model, terms=(*model.terms, *map(outside, covariates)), benchmark=benchmark)
