"""Deletes old recordings, if the station asks for it."""

import logging
import math
import re
import shutil
from pathlib import Path

from blindtrack.config.models import StorageTable
from blindtrack.errors import InputError
from blindtrack.formats.recording import read_manifest
from blindtrack.units import DAY_S

log = logging.getLogger(__name__)

_OUR_NAME = re.compile(r"\d{8}T\d{6}Z-\d{3}_[A-Za-z0-9-]+")


def recordings_in(root: Path) -> list[Path]:
    """Oldest first. A folder that has been renamed is the station's own."""
    folders = root.iterdir() if root.is_dir() else ()
    return sorted(folder for folder in folders if _OUR_NAME.fullmatch(folder.name) and not folder.is_symlink())


def prune(storage: StorageTable, current: Path, now_unix_s: float) -> None:
    """Oldest first, among the folders beside the current one."""
    if storage.keep_days is None and storage.max_gib is None:
        return
    oldest_unix_s = now_unix_s - (storage.keep_days or math.inf) * DAY_S
    room_bytes = (storage.max_gib or math.inf) * 2**30
    counted: set[int] = set()
    room_bytes -= _new_bytes(current, counted)
    for folder in reversed(recordings_in(current.parent)):
        try:
            if folder == current:
                continue
            ended_unix_s = read_manifest(folder).legs[-1].stop_unix_s
            room_bytes -= _new_bytes(folder, counted)
            if room_bytes < 0 or ended_unix_s < oldest_unix_s:
                shutil.rmtree(folder)
                log.info("pruned %s", folder.name)
        except InputError:
            continue  # Not known to be ours.
        except OSError as error:
            log.warning("%s is not pruned: %s", folder.name, error)


def _new_bytes(folder: Path, counted: set[int]) -> int:
    """A file that recordings share counts once."""
    sizes = {status.st_ino: status.st_size for status in map(Path.lstat, folder.iterdir())}
    new = sizes.keys() - counted
    counted |= new
    return sum(sizes[inode] for inode in new)
