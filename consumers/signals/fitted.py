"""Reads the constants that `make fit` wrote."""

import json
from pathlib import Path

PATH = Path(__file__).with_name("fitted.json")


def fitted(part: str) -> dict[str, float]:
    return {name: float(value) for name, value in json.loads(PATH.read_text())[part].items()}
