"""`blindtrack sim`."""

import shlex
import time
from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.common import ConfigPath, TargetName, time_option
from blindtrack.cli.signals import ending_quietly
from blindtrack.errors import InputError
from blindtrack.formats.text import printable


def sim(
    config_path: ConfigPath,
    after: Annotated[
        str | None, typer.Option(metavar="TIME", help="Set the clock to the first good pass after this. [default: now]")
    ] = None,
    clock_offset_s: Annotated[
        float | None, typer.Option(help="Add this to the clock, in place of choosing a pass. 0 is real time.")
    ] = None,
    cloud_s: Annotated[float, typer.Option(help="The length of each cloud; 0 for none.")] = 20,
    clear_s: Annotated[float, typer.Option(help="The clear sky before each cloud.")] = 40,
    field_arcmin: Annotated[
        float | None, typer.Option(help="The diameter of the camera's field, in place of CONFIG's, or 10.")
    ] = None,
    orbit_error_m: Annotated[float, typer.Option(help="How far the satellite is from its orbit file.")] = 400,
    time_bias_s: Annotated[float, typer.Option(help="How late the satellite is, on top of that.")] = 0,
    seeing_arcsec: Annotated[float, typer.Option(help="How far the air moves the image.")] = 0,
    wander_arcsec: Annotated[float, typer.Option(help="How far the mount wanders in a second.")] = 0,
    pointing_arcsec: Annotated[float, typer.Option(help="The size of each of the mount's pointing errors.")] = 0,
    wild_percent: Annotated[float, typer.Option(help="The share of samples that are wild.")] = 0,
    star_after_s: Annotated[float | None, typer.Option(help="Lock on a star this long after the first lock.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="Chooses the orbit's error and the noise.")] = 0,
    target_name: TargetName = None,
) -> None:
    """Simulate the mount, on the port that CONFIG names."""
    _within("--clock-offset-s", clock_offset_s or 0, -1.7e9, 1.7e9)
    _within("--cloud-s", cloud_s, 0, 86_400)
    _within("--clear-s", clear_s, 1, 86_400)
    _within("--field-arcmin", 10 if field_arcmin is None else field_arcmin, 0.1, 600)
    _within("--seeing-arcsec", seeing_arcsec, 0, 60)
    _within("--wander-arcsec", wander_arcsec, 0, 60)
    _within("--pointing-arcsec", pointing_arcsec, 0, 3600)
    _within("--wild-percent", wild_percent, 0, 100)
    _within("--star-after-s", star_after_s or 0, 0, 86_400)
    _within("--orbit-error-m", orbit_error_m, 0, 50_000)
    _within("--time-bias-s", time_bias_s, -120, 120)
    if after is not None and clock_offset_s is not None:
        raise InputError("--after and --clock-offset-s both set the clock; give one")
    after_unix_s = time_option("--after", after or "now")

    from blindtrack.config.reading import load_config
    from blindtrack.config.settings import site_of
    from blindtrack.config.target import choose_target, load_target
    from blindtrack.sim.flaws import Flaws
    from blindtrack.sim.live import Conditions, LiveSimulator, no_pass
    from blindtrack.sim.port import open_port
    from blindtrack.sim.station import good_pass
    from blindtrack.sim.truth import OrbitFault
    from blindtrack.sky.timescales import unix_from_tai

    config = choose_target(load_config(config_path), target_name)
    if config.mount.driver != "line" or not config.mount.port:
        raise InputError('the simulator needs [mount] driver = "line" and a port to make', config_path)
    if (target := load_target(config)) is None:
        raise InputError("[target] orbit is missing, and the simulator needs one", config_path)
    field_arcmin = field_arcmin or config.camera.field_arcmin or 10
    flaws = Flaws(seeing_arcsec, wander_arcsec, pointing_arcsec, wild_percent / 100)
    conditions = Conditions(
        field_arcmin, cloud_s, clear_s, OrbitFault(orbit_error_m, time_bias_s), seed, flaws, star_after_s
    )

    with ending_quietly(), open_port(Path(config.mount.port)) as port:
        if clock_offset_s is None:
            if (found := good_pass(target, site_of(config), config.limits.el_min_deg, after_unix_s)) is None:
                raise no_pass(target, after_unix_s)
            clock_offset_s = round(unix_from_tai(found.rise_tai_s) - time.time())
        simulator = LiveSimulator(config, target, conditions, lambda: time.time() + clock_offset_s)
        typer.echo("The mount is ready, until Ctrl-C. Start the daemon in another terminal with:", err=True)
        command = ["blindtrack", "run", str(config_path), "--clock-offset-s", f"{clock_offset_s:.15g}"]
        print(printable(shlex.join(command)), flush=True)
        simulator.run(port)


def _within(option: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:  # Also true of NaN.
        raise InputError(f"{option} must be from {least:,.10g} to {most:,.10g}, not {value:g}")
