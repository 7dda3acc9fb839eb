"""`blindtrack keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from blindtrack.errors import InputError
from blindtrack.formats.text import printable


def keygen(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="Writes NAME.key and NAME.key_secret.")],
) -> None:
    """Make a key pair, for a daemon or for one of its clients."""
    from blindtrack.service.keys import write_key_pair

    if name.name in ("", ".."):
        raise InputError("NAME must end in a name for the key, such as keys/station")
    public, secret = (printable(str(path)) for path in write_key_pair(name))
    print(f"""Wrote {public}, to hand out, and {secret}, which only you can read.

For a daemon: give {public} to its clients, and set in its configuration
    [zmq]
    secret_key = "{secret}"
    allowed_keys = "allowed"  # A folder of the clients' .key files.

For a client: copy {public} into the daemon's allowed_keys folder, then
    blindtrack ctl status --config CONFIG --key {secret}""")
