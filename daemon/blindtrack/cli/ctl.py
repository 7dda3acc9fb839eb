"""`blindtrack ctl`. Nothing here may import numpy: a stop must leave at once."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from blindtrack.cli.monitor import KeyOption, ServerKeyOption
from blindtrack.errors import InputError
from blindtrack.formats.text import printable

_SIGNED = {"ignore_unknown_options": True}  # Or -5 would be taken for an option.
_LONGEST_TIMEOUT_S = 3600


class _OptionsAnywhere(TyperGroup):
    """The group's options may also follow the subcommand."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        is_flag = {name: getattr(option, "is_flag", False) for option in self.params for name in option.opts}
        own, rest, words = [], [], iter(args)
        for word in words:
            name, has_value, _ = word.partition("=")
            if word == "--":
                rest += [word, *words]
            elif name not in is_flag:
                rest.append(word)
            elif has_value or is_flag[name]:
                own.append(word)
            elif (value := next(words, None)) is None:
                raise InputError(f"{name} needs a value")
            else:
                own += [word, value]
        return super().parse_args(ctx, own + rest)


class Switch(StrEnum):
    ON = "on"
    OFF = "off"


ctl = typer.Typer(cls=_OptionsAnywhere, no_args_is_help=True, rich_markup_mode=None)


@ctl.callback()
def _options(
    context: typer.Context,
    config: Annotated[
        Path | None,
        typer.Option(metavar="CONFIG", help="The daemon's configuration, for its [zmq]. Default: $BLINDTRACK_CONFIG."),
    ] = None,
    endpoint: Annotated[str | None, typer.Option(help="The daemon's control socket, in place of CONFIG.")] = None,
    key: KeyOption = None,
    server_key: ServerKeyOption = None,
    timeout_s: Annotated[float | None, typer.Option(help="How long to wait for the reply. Default: 25.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the daemon's reply as it is.")] = False,
) -> None:
    """Command a running daemon.

    Exits 0 when it is done, 2 when it is refused, and 1 when no daemon answers or the command fails.
    """

    def send(command: str, **arguments: object) -> None:
        from blindtrack.service.address import find_address
        from blindtrack.service.client import TIMEOUT_S, NoAnswerError, ask

        if timeout_s is not None and not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
            raise InputError(f"--timeout-s must be more than 0, and at most {_LONGEST_TIMEOUT_S}")
        address = find_address("control", config, endpoint, key, server_key)
        try:
            reply = ask(address, {"command": command, **arguments}, timeout_s or TIMEOUT_S)
        except NoAnswerError as error:
            reply = {"ok": False, "error": str(error), "failed": True}
        except InputError as error:
            reply = {"ok": False, "error": str(error)}
        if as_json:
            print(json.dumps(reply))
        else:
            _show(reply, address.endpoint)
        if not reply["ok"]:
            raise typer.Exit(1 if reply.get("failed") else 2)

    context.obj = send


def _show(reply: dict[str, Any], endpoint: str) -> None:
    if not reply["ok"]:
        print(f"error: {printable(str(reply.get('error')))}", file=sys.stderr)
    elif "status" in reply:
        from blindtrack.console.monitor import show

        show(reply["status"], endpoint)
    else:
        print(printable(str(reply.get("message", "done"))))


@ctl.command()
def status(context: typer.Context) -> None:
    """Show what the daemon is doing."""
    context.obj("status")


@ctl.command()
def track(
    context: typer.Context,
    target: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One of the configured targets.")] = None,
    schedule: Annotated[bool, typer.Option("--schedule", help="Let the schedule choose again.")] = False,
) -> None:
    """Follow one target, or return to the schedule."""
    if schedule == (target is not None):
        raise InputError("give either a target's NAME or --schedule")
    context.obj("track", target=target)


@ctl.command()
def stop(context: typer.Context) -> None:
    """Stop the mount until `resume`, even across a restart."""
    context.obj("stop")


@ctl.command()
def park(context: typer.Context) -> None:
    """Go to the park position, and stay until `resume`."""
    context.obj("park")


@ctl.command()
def resume(context: typer.Context) -> None:
    """Carry on after `stop` or `park`."""
    context.obj("resume")


@ctl.command(context_settings=_SIGNED)
def offset(
    context: typer.Context,
    along_arcsec: Annotated[float, typer.Argument(help="Ahead of the target.")],
    across_arcsec: Annotated[float, typer.Argument(help="To the left of its motion.")],
    relative: Annotated[bool, typer.Option("--relative", help="Add to the present offset.")] = False,
) -> None:
    """Point beside the target. `offset 0 0` ends that."""
    context.obj("offset", along_arcsec=along_arcsec, across_arcsec=across_arcsec, relative=relative)


@ctl.command(context_settings=_SIGNED)
def time_bias(
    context: typer.Context, late_s: Annotated[float, typer.Argument(help="Negative if it is early.")]
) -> None:
    """Say how late the target runs on its orbit."""
    context.obj("time_bias", late_s=late_s)


@ctl.command()
def blind(context: typer.Context, switch: Annotated[Switch, typer.Argument(case_sensitive=False)]) -> None:
    """Ignore the camera, or heed it again."""
    context.obj("blind", on=switch is Switch.ON)


@ctl.command()
def reload(context: typer.Context) -> None:
    """Read the daemon's files again."""
    context.obj("reload")
