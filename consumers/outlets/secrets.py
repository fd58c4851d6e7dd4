"""Reads secrets from files and the environment, so that they need not be on a command line."""

import os
from pathlib import Path

from stream.errors import InputError


def read_secret_file(path: Path) -> str:
    try:
        secret = path.read_text("utf-8-sig").strip()
    except OSError as error:
        raise InputError(f"Cannot read the secret in {path}: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"The secret in {path} is not UTF-8 text.") from None
    if not secret:
        raise InputError(f"{path} is empty; it should hold a secret.")
    return secret


def resolve(value: str) -> str:
    """`value` itself, or what it points to if it is `env:NAME` or `file:PATH`."""
    kind, _, name = value.partition(":")
    if kind == "file":
        return read_secret_file(Path(name))
    if kind == "env":
        if not (secret := os.environ.get(name, "").strip()):
            raise InputError(f"The environment variable {name} is not set; it should hold a secret.")
        return secret
    return value
