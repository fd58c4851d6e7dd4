"""Model names as users and the papers spell them."""

import difflib
import re
from collections.abc import Collection, Sequence

from stream.errors import InputError

_ALIASES = {
    "plain-har": "har",
    "har-dummy": "har-jump",
    "har-jump-dummy": "har-jump",
    "shar": "har-rs",
    "har-semivariance": "har-rs",
    "har-j-sign": "har-sj",
    "har-signed-jump": "har-sj",
    "har-j-sign-split": "har-sj-split",
    "lhar": "har-leverage",
    "har-l": "har-leverage",
    "har-q": "harq",
    "har-rcorr": "har-correlation",
    "har-corr": "har-correlation",
    "har-vj": "har-v-j",
}
_FORMS = {"log": "log-", "ln": "log-", "sqrt": "sqrt-", "root": "sqrt-", "level": "", "levels": ""}


def chosen_models(
    names: Sequence[str], declarations: Sequence[str]
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names as stores keep them, and the declarations that they need. A formula may stand for a name.

    >>> chosen_models(["HAR-RV", "mine"], ["Mine: rv~rv[1,5]", "unused = rv ~ bpv"])
    (('har', 'mine'), ('mine = rv ~ rv + rv[5]',))
    """
    inline = [name for name in names if "~" in name]
    declared = _declared(declarations) | _declared(inline)
    chosen = dict.fromkeys(
        next(iter(_declared([name]))) if name in inline else canonical_model(name, declared) for name in names
    )
    return tuple(chosen), tuple(declared[name] for name in chosen if name in declared)


def canonical_model(name: str, declared: Collection[str] = ()) -> str:
    """The registry's name for `name`, unless it is among those `declared`.

    >>> canonical_model("HAR-RV-CJ"), canonical_model("har_rv_log"), canonical_model("SHAR")
    ('har-cj', 'log-har', 'har-rs')
    """
    if name.strip().lower() in declared:
        return name.strip().lower()
    if name == "auto":
        return name  # without loading the registry, which is slow to import
    from model_store.har.family import MODEL_NAMES

    found = _respelled(name)
    if found in MODEL_NAMES:
        return found
    near = difflib.get_close_matches(found, [*MODEL_NAMES, *declared], n=1)
    hint = f" Did you mean {near[0]}?" if near else ""
    raise InputError(f"Unknown model {name!r}.{hint} The models are: {', '.join([*declared, *MODEL_NAMES])}.")


def _respelled(name: str) -> str:
    words = [word for word in re.split(r"[-_\s]+", name.lower()) if word not in ("", "rv")]
    base = "-".join(word for word in words if word not in _FORMS)
    return "".join(_FORMS.get(word, "") for word in words) + _ALIASES.get(base, base)


def _declared(formulas: Sequence[str]) -> dict[str, str]:
    """By name."""
    found: dict[str, str] = {}
    for text in formulas:
        from model_store.har.family import MODEL_NAMES
        from model_store.har.formula import as_formula, read_formula

        model = read_formula(text)
        if _respelled(model.name) in (*MODEL_NAMES, "all"):
            raise InputError(f"The name {model.name!r} is taken. Give your model another.")
        if found.setdefault(model.name, as_formula(model)) != as_formula(model):
            raise InputError(f"Two models are named {model.name!r}. Begin each formula with its own NAME =.")
    return found
