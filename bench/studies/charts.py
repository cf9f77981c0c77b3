"""The guide's chart: premium errors by retention, over all the books of a study."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

COLOURS = {"normal_power": "#D55E00", "inverse_gaussian": "#009E73", "gamma_inverse_gaussian": "#0072B2"}


def premium_errors(studies, path):
    figure = Figure(figsize=(9, 6.4), layout="constrained")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, (name, cases) in zip(panels.flat, studies.items(), strict=True):
        _panel(axes, cases)
        axes.set_title(f"{name} ({len(cases)} books)", loc="left", fontsize=11)
    figure.supxlabel("Retention, in standard deviations above the mean", fontsize=11)
    figure.supylabel("Relative error of the stop-loss premium", fontsize=11)
    figure.legend(*panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def _panel(axes, cases):
    rows = cases[0].results["normal"].stop_loss
    sds, allowed = np.array([(row.retention_sd, row.premium.allowed_error) for row in rows]).T
    axes.fill_between(sds, -allowed, allowed, color="0.9", label="allowed by the criterion")
    for offset, (method, colour) in zip((-0.06, 0, 0.06), COLOURS.items(), strict=True):
        errors = [[row.premium.relative_error for row in case.results[method].stop_loss] for case in cases]
        low, median, high = np.quantile(errors, [0.05, 0.5, 0.95], axis=0)
        axes.errorbar(sds + offset, median, [median - low, high - median], fmt="o", ms=4, color=colour, label=method)
    axes.axhline(0, color="0.5", lw=0.6)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
