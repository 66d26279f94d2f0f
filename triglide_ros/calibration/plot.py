"""Maps a fit's residuals over the bed."""

import numpy as np
from matplotlib.figure import Figure

from triglide_ros.calibration.fit import Fit

_LABELLED = 61  # more points than this leave no room for their numbers


def residual_map(fit: Fit) -> Figure:
    """Return the heights' residuals before and after, each on a scale of its own."""
    figure = Figure(figsize=(12.0, 5.6), constrained_layout=True)
    is_height = ~fit.is_distance
    is_outlier = np.isin(np.arange(len(is_height)), fit.outliers)
    x, y = 1000.0 * fit.positions[:, :2].T
    reach = 1.18 * max(float(np.hypot(x, y)[is_height].max()), 10.0)
    panels = zip(figure.subplots(1, 2), ("Before", "After"), (fit.before, fit.after), strict=True)
    for axes, title, residuals in panels:
        mm, used, odd = 1000.0 * residuals, is_height & ~is_outlier, is_height & is_outlier
        scale = max(float(np.abs(mm[used]).max()), 0.02)
        colours = {"cmap": "RdBu_r", "vmin": -scale, "vmax": scale}
        dots = axes.scatter(x[used], y[used], s=200, c=mm[used], edgecolors="0.4", **colours)
        if odd.any():
            axes.scatter(x[odd], y[odd], s=160, c="black", marker="X", label="outlier, left out")
            axes.legend(loc="upper right", markerscale=0.7)
        for index in np.flatnonzero(is_height) if is_height.sum() <= _LABELLED else ():
            axes.annotate(
                f"{mm[index]:+.3f}",
                (x[index], y[index]),
                xytext=(0, -17),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
        rms = np.sqrt(np.mean(mm[used] ** 2))
        axes.set(title=f"{title}: {rms:.4f} mm RMS", xlabel="x, mm", ylabel="y, mm", aspect="equal")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
        figure.colorbar(dots, ax=axes, shrink=0.85, label="robot's z less true z, mm")
    return figure
