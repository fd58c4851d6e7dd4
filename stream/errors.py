"""Errors that are the user's to fix. The command line prints their message and no traceback."""


class JumpwatchError(Exception):
    """Base of every error whose message is meant for a user."""


class InputError(JumpwatchError, ValueError):
    """A file, a message or a setting cannot be understood."""


class StoreError(JumpwatchError):
    """A store cannot be opened or written."""


class Stopped(Exception):
    """No error: a reader was told to stop before its input had ended."""
