"""A configuration as text that stands alone, for a recording."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import tomli_w

from blindtrack.config.models import Config
from blindtrack.formats.times import format_time

# Named one by one, so that a table which is added later cannot leak a secret.
_TABLES = (
    *("site", "target", "forces", "mount", "latency", "camera"),
    *("search", "laser", "guidance", "atmosphere", "limits", "park"),
)
_CONNECTIONS = {"mount": {"port", "options"}, "camera": {"endpoint"}}  # Either may hold a secret.
_TIMES = ("epoch", "start")


def snapshot(config: Config, orbit_name: str | None, keep: Callable[[str, Path], str]) -> str:
    """Every default is spelt out. `keep` is given each key that names a file, and returns the name of its copy."""
    tables = config.model_dump(include=set(_TABLES), exclude=_CONNECTIONS, exclude_none=True)
    tables["target"]["orbit"] = orbit_name

    def plain(key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {name: plain(name, inner) for name, inner in value.items() if inner not in (None, [])}
        if isinstance(value, list | tuple):
            return [plain(key, inner) for inner in value]
        if isinstance(value, Path):
            return keep(key, value)
        return format_time(value) if key in _TIMES else value

    return tomli_w.dumps(plain("", tables))
