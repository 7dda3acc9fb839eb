"""`blindtrack stop-mount`."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from blindtrack.cli.common import ConfigPath
from blindtrack.errors import InputError

if TYPE_CHECKING:
    from blindtrack.config.models import MountTable


def stop_mount(config_path: ConfigPath) -> None:
    """Stop a mount whose daemon has died. While the daemon runs, use `ctl stop`."""
    from blindtrack.service.mount import stop_unattended

    mount = _mount_table(config_path)
    try:
        stop_unattended(mount)
    except InputError as error:
        raise InputError(f"no stop was sent: {error.cause}", config_path) from None
    print("A stop was sent to the mount.")


def _mount_table(config_path: Path) -> "MountTable":
    """A wrong key in some other table must not leave the mount moving."""
    import tomllib

    from blindtrack.config.models import MountTable
    from blindtrack.config.reading import LIMIT_MIB, load_config
    from blindtrack.formats.text import read_text

    try:
        return load_config(config_path).mount
    except InputError:
        with suppress(ValueError, KeyError, RecursionError):
            return MountTable.model_validate(tomllib.loads(read_text(config_path, LIMIT_MIB))["mount"])
        raise
