"""What the side files said, as bytes, so that a journal is applied again with what was known at the time."""

from collections.abc import Mapping
from typing import Any

from stream.files.side_tables.watched import Watched
from stream.support.codec import pack, unpack


class SideFiles:
    """A value is a dataclass, or else it gives its constructor's `arguments()`, whose type is `ARGUMENTS`."""

    def __init__(self, files: Mapping[str, Watched[Any]]) -> None:
        self._files = files
        self._last: tuple[list[Any], bytes] = [], b""

    def refresh(self) -> None:
        """Read those again whose files have changed."""
        for file in self._files.values():
            file.refresh()

    def saved(self) -> bytes:
        """The very same object for as long as nothing changes."""
        values, (known, data) = [file.value for file in self._files.values()], self._last
        if list(map(id, values)) != list(map(id, known)):
            parts = (pack(value.arguments() if hasattr(value, "ARGUMENTS") else value) for value in values)
            self._last = values, (data := pack(dict(zip(self._files, parts, strict=True))))
        return data

    def restore(self, data: bytes) -> None:
        for name, part in unpack(data, dict[str, bytes]).items():
            kind = type(self._files[name].value)
            has_arguments = hasattr(kind, "ARGUMENTS")
            self._files[name].value = (
                kind(*unpack(part, kind.ARGUMENTS)) if has_arguments else unpack(part, kind)
            )
