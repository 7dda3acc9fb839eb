"""`blindtrack calibrate`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from blindtrack.cli.common import print_lines
from blindtrack.errors import InputError


def calibrate(
    stars_path: Annotated[Path, typer.Argument(metavar="STARS", help="TPoint alt-az data, or a CSV table.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the model to this file.")] = None,
    terms: Annotated[str, typer.Option(help="The terms to fit, most needed first.")] = "IA,IE,AN,AW,CA,NPAE,TF",
    config: Annotated[Path | None, typer.Option(help="The station's TOML file, for stars given by RA and Dec.")] = None,
) -> None:
    """Fit a pointing model to observations of stars."""
    import numpy as np

    from blindtrack.config.reading import load_config
    from blindtrack.config.settings import site_of
    from blindtrack.fit.pointing import fit_pointing
    from blindtrack.formats.pointing_model import read_pointing_model, write_pointing_model
    from blindtrack.formats.stars import read_stars
    from blindtrack.formats.text import printable

    if not (names := list(dict.fromkeys(terms.upper().replace(",", " ").split()))):
        raise InputError("--terms: name at least one term")
    stars = read_stars(stars_path, site_of(load_config(config)) if config else None)
    try:
        fit = fit_pointing(stars.true_rad, stars.encoder_rad, names)
    except InputError as error:
        raise InputError(f"cannot be fitted: {error.cause}", stars_path) from None
    used = int(fit.kept.sum())
    before, after = (math.sqrt((miss[fit.kept] ** 2).sum() / used) for miss in (fit.before_arcsec, fit.after_arcsec))
    lines = [" Line  Azimuth°  Elevation°   Across″       Up″"]
    for line, (az, el), (across, up), kept in zip(
        stars.lines, np.degrees(stars.true_rad), fit.after_arcsec, fit.kept, strict=True
    ):
        lines.append(f"{line:5}{az % 360:10.3f}{el:12.3f}{across:+10.2f}{up:+10.2f}{'' if kept else '  rejected'}")
    lines += ["", "Term          Value″    Sigma″"]
    lines += [f"{term.name:<8}{term.value_arcsec:+12.2f}{term.sigma_arcsec:10.2f}" for term in fit.model.terms]
    if fit.inseparable:
        lines.append(f"Left out, as these stars cannot separate them from the rest: {', '.join(fit.inseparable)}")
    lines += [
        "",
        f"{used} of {len(stars.lines)} stars used. RMS on the sky: {before:.2f}″ before, {after:.2f}″ after.",
        f"Suggested for [mount]: pointing_error_arcsec = {max(fit.expected_arcsec, 0.1):.1f}",
    ]
    if output:
        try:
            if output.exists():
                read_pointing_model(output)
        except (InputError, OSError):
            raise InputError("is not a pointing model, so it is not replaced: choose another name", output) from None
        write_pointing_model(output, fit.model, used, after)
    print_lines([*lines, printable(f"Wrote {output}.") if output else "Give --output to save the model."])
