"""The plots of `benchmarks.bornkamp`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from engine.options import REFERENCES

Results = Mapping[tuple[int, str], np.ndarray]
"""p-values (trials, minima, references) by b1_rel and scenario."""

_COLOURS = ("#0072b2", "#009e73", "#d55e00", "#e69f00", "#cc79a7", "#777777")
_TRUTH = {0: "Same effect for all", 2: "Heterogeneity"}


def draw_figures(results: Results, minima: Sequence[int], level: float, folder: Path) -> None:
    figures = {
        "homogeneity": _distribution_functions(_pooled(results, 0), minima),
        "heterogeneity": _densities(_pooled(results, 2), minima),
        "rates": _rates(results, minima, level),
    }
    for name, figure in figures.items():
        figure.savefig(folder / f"bornkamp-{name}.png", dpi=100)


def _pooled(results: Results, b1_rel: int) -> np.ndarray:
    return np.concatenate([p for key, p in results.items() if key[0] == b1_rel])


def _panels(rows: int, minima: Sequence[int], title: str) -> tuple[Figure, Any]:
    figure = Figure((10, 1.2 + 2.8 * rows), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplots(rows, len(minima), sharey="row", squeeze=False)
    for panel in axes.flat:
        panel.spines[["top", "right"]].set_visible(False)
    for panel, minimum in zip(axes[0], minima, strict=True):
        panel.set_title(f"At least {minimum} per arm", fontsize=10)
    return figure, axes


def _distribution_functions(p: np.ndarray, minima: Sequence[int]) -> Figure:
    figure, (axes,) = _panels(1, minima, f"{_TRUTH[0]}: {len(p):,} simulated trials")
    for panel, found in zip(axes, p.transpose(1, 2, 0), strict=True):
        for name, colour, values in zip(REFERENCES, _COLOURS, found, strict=True):
            panel.ecdf(values, color=colour, label=name, linewidth=1.2)
        panel.plot([0, 1], [0, 1], "k:", linewidth=1, label="uniform")
        panel.set_xlabel("p-value")
    axes[0].set_ylabel("Share of trials at or below it")
    axes[0].legend(frameon=False, fontsize=9)
    return figure


def _densities(p: np.ndarray, minima: Sequence[int]) -> Figure:
    figure, (axes,) = _panels(1, minima, f"{_TRUTH[2]}: {len(p):,} simulated trials, with medians")
    for panel, found in zip(axes, p.transpose(1, 0, 2), strict=True):
        parts = panel.violinplot(found, showmedians=True, showextrema=False, widths=0.9)
        parts["cmedians"].set_color("black")
        for body, colour in zip(parts["bodies"], _COLOURS, strict=True):
            body.set(facecolor=colour, alpha=0.7)
        panel.set_xticks(range(1, len(REFERENCES) + 1), REFERENCES, rotation=25, ha="right")
    axes[0].set_ylabel("p-value")
    return figure


def _rates(results: Results, minima: Sequence[int], level: float) -> Figure:
    title = f"Share of simulated trials with p ≤ {level:.2f}, ± 2 standard errors"
    figure, axes = _panels(2, minima, title)
    for row, (b1_rel, truth) in zip(axes, _TRUTH.items(), strict=True):
        hits = {f"Scenario {key[1]}": p <= level for key, p in results.items() if key[0] == b1_rel}
        rates = np.array([one.mean(axis=0) for one in hits.values()]).transpose(1, 2, 0)
        trials = np.array([len(one) for one in hits.values()])
        for panel, found in zip(row, rates, strict=True):
            for index, rate in enumerate(found):
                places = np.arange(len(hits)) + (index - 2.5) / 9
                error = 2 * np.sqrt(rate * (1 - rate) / trials)
                style = {"color": _COLOURS[index], "label": REFERENCES[index], "markersize": 4}
                panel.errorbar(places, rate, error, fmt="o", **style)
            panel.axhline(level, color="black", linestyle=":", linewidth=1)
            panel.set_xticks(range(len(hits)), list(hits))
        row[0].set(ylabel=truth, ylim=(0, None))
    legend = axes[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=len(REFERENCES), frameon=False)
    return figure
