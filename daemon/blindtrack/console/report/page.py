"""The page itself. Words that came from a file go through `_text`."""

import math
from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from blindtrack.console.report.charts import Charts, Series
from blindtrack.console.report.look import CSS
from blindtrack.console.report.losses import RECOVERY_S, SHORTEST_LOSS_S, Loss
from blindtrack.console.report.review import Review
from blindtrack.console.report.sky_plot import sky_plot
from blindtrack.console.report.witness import ACQUIRED, REFUSED
from blindtrack.console.style import arcsec, date_and_time, duration, time_of_day
from blindtrack.formats.text import printable
from blindtrack.sky.timescales import unix_from_tai
from blindtrack.units import Array

_MOST_ROWS = 200
_LONGEST_TEXT = 200


def page(review: Review) -> str:
    charts, name = Charts(review), _text(review.target)
    start_tai_s, stop_tai_s = review.track.tai_s[[0, -1]].tolist()
    start = date_and_time(unix_from_tai(start_tai_s))
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{name}, {start}</title><style>{CSS}</style></head><body>
<h1>{name}</h1>
<p>{start} to {_time(stop_tai_s)} ({duration(stop_tai_s - start_tai_s).replace(" ", "&nbsp;")})</p>
<div class="top">{_summary(review)}<figure>{sky_plot(review)}
<figcaption>The setpoint, by mode. Grey is below the horizon mask or the elevation limit.
Red, if any, is the Sun's keep-out at mid-pass.</figcaption></figure></div>
<h2>Modes</h2>{charts.modes()}{_events(review)}
<h2>Losses</h2>{_losses(review.losses)}
<h2>Residuals</h2>{_residuals(review, charts)}
<h2>Biases</h2>{_biases(review, charts)}
</body></html>
"""


def _summary(review: Review) -> str:
    fate, estimates = review.samples.fate, review.estimates
    modes = (f'<i class="{mode}"></i>{mode} {_percent(share)}' for mode, share in review.mode_shares.items())
    used, refused = np.count_nonzero(fate >= ACQUIRED), np.count_nonzero(fate == REFUSED)
    errors = [loss.error_arcsec for loss in review.losses if loss.misses_arcsec]
    facts = {
        "Modes": "<br>".join(modes),
        "RMS": f"{arcsec(review.rms_arcsec)} while held" if math.isfinite(review.rms_arcsec) else "–",
        "Samples": f"{used:,} used, {refused:,} refused, {len(fate) - used - refused:,} without lock",
        "Echoes": f"{review.echoes:,}",
        "Losses": f"{len(review.losses):,}" + (f", at worst {arcsec(max(errors))} off at recovery" if errors else ""),
        "Time bias": _last(1000 * estimates.time_bias_s, "ms"),
        "Range bias": _last(estimates.range_bias_m, "m"),
        "Predictor": review.settings.predictor,
        "Orbit": "<br>".join(map(_text, review.orbits[:_MOST_ROWS])),
    }
    return f"<dl>{''.join(f'<dt>{name}</dt><dd>{fact}</dd>' for name, fact in facts.items())}</dl>"


def _events(review: Review) -> str:
    events = review.events
    rows = [(str(number), _time(tai_s), _text(text)) for number, (tai_s, text) in enumerate(events[:_MOST_ROWS], 1)]
    more = f"<p>These are the first {len(rows)} of {len(events):,}.</p>" if len(events) > len(rows) else ""
    return _table("events", ("No.", "UTC", "Order or fault"), rows) + more if rows else ""


def _losses(losses: list[Loss]) -> str:
    if not losses:
        return f"<p>No lock was gained and then lost for {SHORTEST_LOSS_S:g} s or more.</p>"
    longest = sorted(losses, key=lambda loss: -loss.length_s)[:_MOST_ROWS]
    rows = map(_loss_row, sorted(longest, key=lambda loss: loss.start_tai_s))
    more = f"<p>These are the longest {len(longest)} of {len(losses):,}.</p>" if len(losses) > len(longest) else ""
    return (
        f"<p>The error is the mean of the first {RECOVERY_S:g} s of samples against the coast, which had seen none of "
        "them. Sigma is what the coast stated, for both axes together. Noise is the error that a perfect coast would "
        "show, so the ratio means little unless the error is well above it.</p>"
        f"{_table('losses', ('Lost, UTC', 'Length', 'Error', 'Sigma', 'Ratio', 'Noise'), rows)}{more}"
    )


def _loss_row(loss: Loss) -> Sequence[str]:
    when = _time(loss.start_tai_s), f"{loss.length_s:,.1f} s"
    if not loss.misses_arcsec:
        return *when, "–" if loss.recovered else "not recovered", "–", "–", "–"
    error, sigma = loss.error_arcsec, loss.sigma_arcsec
    stated = (arcsec(sigma), f"{error / sigma:,.2f}") if sigma > 0 else ("–", "–")
    return *when, arcsec(error), *stated, arcsec(loss.noise_arcsec if math.isfinite(loss.noise_arcsec) else None)


def _residuals(review: Review, charts: Charts) -> str:
    samples, estimates = review.samples, review.estimates
    refused = samples.fate == REFUSED
    channels = (
        ("Across, ″", samples.across_arcsec, estimates.axis_sigma_arcsec),
        ("Up, ″", samples.up_arcsec, estimates.axis_sigma_arcsec),
        ("Range, m", samples.range_m, estimates.range_sigma_m),
    )
    plots = "".join(
        charts.residuals(
            title,
            Series(samples.tai_s[~refused], values[~refused]),
            Series(samples.tai_s[refused], values[refused]),
            Series(estimates.tai_s, sigmas),
        )
        for title, values, sigmas in channels
        if np.isfinite(values).any()
    )
    if not plots:
        return "<p>There was no sample to compare with an estimate.</p>"
    band = " The band is one sigma, with the noise." if len(estimates.tai_s) else ""
    return (
        f"<p>Each sample less the estimate just before it.{band} Red squares are samples whose direction was refused, "
        f"and losses are shaded. The scale is logarithmic away from zero.</p>{plots}"
    )


def _biases(review: Review, charts: Charts) -> str:
    estimates = review.estimates
    channels = ("Time bias, ms", 1000 * estimates.time_bias_s), ("Range bias, m", estimates.range_bias_m)
    plots = "".join(
        charts.history(title, Series(estimates.tai_s, values))
        for title, values in channels
        if np.isfinite(values).any()
    )
    if not plots:
        return "<p>Biases need an orbit, the seeded predictor and a lock.</p>"
    return (
        "<p>The time bias is positive when the target is later than its orbit. The range bias is measured less "
        f"predicted, once the time bias is out, and needs echoes.</p>{plots}"
    )


def _table(kind: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return f'<div class="scroll"><table class="{kind}"><thead><tr>{head}</tr></thead>{body}</table></div>'


def _last(values: Array, unit: str) -> str:
    known = values[np.isfinite(values)]
    return f"{known[-1]:+,.1f} {unit} at the end" if len(known) else "–"


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _time(tai_s: float) -> str:
    return time_of_day(unix_from_tai(tai_s))


def _text(text: str) -> str:
    return escape(printable(text[:_LONGEST_TEXT])) + ("…" if len(text) > _LONGEST_TEXT else "")
