"""Error against coast time on precise orbits: python -m benchmarks.accuracy PRECISE TLE [PRECISE TLE ...]"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.coasts import COASTS_S, NIGHTS, coasts
from blindtrack.errors import InputError, OrbitError

SHOWN = np.isin(COASTS_S, [10, 30, 60, 120])


def percentile_arcsec(results, method, percent):
    return np.percentile([each.errors_arcsec[method] for each in results], percent, axis=0)


def share_inside(results, method, sigmas):
    return np.mean([each.errors_arcsec[method] <= sigmas * each.sigmas_arcsec[method] for each in results])


def print_table(results):
    print(f"{len(results)} passes. Error in arcseconds: median / 90th percentile.\n")
    print(f"| {'Method':20} |" + "".join(f" {coast_s:13} s |" for coast_s in COASTS_S[SHOWN]))
    print("|---" + "|--:" * SHOWN.sum() + "|")
    for method in results[0].errors_arcsec:
        cells = percentile_arcsec(results, method, [50, 90]).T[SHOWN]
        print(f"| {method:20} |" + "".join(f" {f'{median:.1f} / {high:.1f}':>15} |" for median, high in cells))
    print()
    for method in results[0].sigmas_arcsec:
        shares = ", ".join(f"{share_inside(results, method, sigmas):.0%}" for sigmas in (1, 2, 3))
        print(f"- Inside 1, 2 and 3 sigma ({method}): {shares}")


def plot(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    families = list(dict.fromkeys(method.removesuffix(", laser") for method in results[0].errors_arcsec))
    for axes, percent, title in zip(panels, (50, 90), ("Median", "90th percentile"), strict=True):
        for method in results[0].errors_arcsec:
            family = method.removesuffix(", laser")
            style = {"color": f"C{families.index(family)}", "ls": "-" if family == method else "--"}
            width = 2.6 if family == "seeded" else 1.3
            axes.semilogy(COASTS_S, percentile_arcsec(results, method, percent), label=method, lw=width, **style)
        axes.set(title=f"{title} of {len(results)} passes", xlabel="Seconds without the camera", xlim=(0, COASTS_S[-1]))
        axes.yaxis.set_major_formatter("{x:g}″")
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("Pointing error")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="PRECISE TLE")
    parser.add_argument("--passes", type=int, default=8, help="for each pair of files")
    parser.add_argument("--night", choices=NIGHTS, default="clear")
    parser.add_argument("--plot", type=Path, help="where to write the plot")
    options, results = parser.parse_args(), []
    if len(options.files) % 2 or options.passes < 1:
        parser.error("give the files in pairs, and at least one pass")
    for precise, tle in zip(options.files[::2], options.files[1::2], strict=True):
        try:
            found = list(coasts(precise, tle, options.passes, night=options.night))
        except (InputError, OrbitError) as error:
            parser.error(str(error))
        if late := sum(each.hindsight for each in found):
            print(f"{tle.name}: {late} of {len(found)} passes have no earlier element set, and use a later one.\n")
        results += found
    print_table(results)
    if options.plot:
        plot(results, options.plot)


if __name__ == "__main__":
    main()
