"""Names the user's file that Python would import in place of one of our packages."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("stream", "model_store", "consumers")


def refuse_shadowed() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in _PACKAGES:
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        # A plain folder has no origin.
        origin = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if origin and Path(origin).resolve() != home / name / "__init__.py":
            raise ImportError(
                f"jumpwatch has a package called {name!r}, and Python finds {origin} in its place. "
                "Rename that file or folder, or move it off Python's path."
            )
