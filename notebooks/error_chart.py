#!/usr/bin/python3
"""Draw error against calls from an experiment's summary.csv.

There is a panel for each data set and measure, and a line for each method.
"""

import argparse
import math
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

# Okabe and Ito's colours, which stay apart for colour-blind readers. The markers differ too.
STYLES: dict[str, tuple[str, str]] = {
    "adaptive": ("#0072B2", "o"),
    "adaptive, no prior": ("#56B4E9", "s"),
    "voronoi": ("#009E73", "^"),
    "voronoi-walk": ("#E69F00", "v"),
    "voronoi-rank": ("#D55E00", "D"),
    "naive": ("#CC79A7", "X"),
    "quadtree crawl": ("#666666", "P"),
}


def line_name(row: pd.Series) -> str:
    if row["kind"] == "crawl":
        return f"{row['method']} crawl"
    if row["prior"] == "none":
        return f"{row['method']}, no prior"
    if pd.notna(row["prior"]) and row["prior"] != "auto":
        return f"{row['method']}, prior {row['prior']}"
    return str(row["method"])


def read_lines(path: Path) -> pd.DataFrame:
    """Return the rows that can be drawn. What a crawl listed stands as its count."""
    rows = pd.read_csv(path, dtype={"data": str})
    if not {"kind", "method", "rmse"} <= set(rows.columns):
        raise ValueError("it is not an experiment's summary.csv")
    wanted = (rows["kind"] == "estimate") | (rows["measure"] == "listed")
    # The error of a method that mostly gave no value would rest on its few lucky runs.
    rows = rows[wanted & rows["rmse"].notna() & (rows["no_value"] <= 0.5)].copy()
    if rows.empty:
        raise ValueError("it has no estimate or crawl whose truth is known")
    rows["measure"] = rows["measure"].replace("listed", "count")
    rows["line"] = rows.apply(line_name, axis=1)
    if rows.duplicated(["data", "measure", "line", "budget"]).any():
        raise ValueError("its settings differ in more than data, method, prior and budget: run fewer cases")
    return rows


def draw_panel(axes: Axes, rows: pd.DataFrame, exact: float) -> None:
    """A log scale has no zero, so an error of zero is drawn at the height `exact`."""
    for name, line in rows.groupby("line", sort=False):
        colour, marker = STYLES.get(name, (None, "o"))
        line = line.sort_values("calls")
        rough, whole = line[line["rmse"] > 0], line[line["rmse"] == 0].head(1)
        (drawn,) = axes.plot(rough["calls"], rough["rmse"], color=colour, marker=marker, markersize=5, linewidth=1.8, label=name)
        if not whole.empty:
            drop = pd.concat([rough.tail(1), whole.assign(rmse=exact)])
            axes.plot(drop["calls"], drop["rmse"], color=drawn.get_color(), marker=marker, markersize=5, linestyle=":")
    axes.set(xscale="log", yscale="log", xlabel="calls")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda calls, _: f"{calls:,.0f}"))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(color="#e6e6e6")
    axes.spines[["top", "right"]].set_visible(False)


def draw(rows: pd.DataFrame, title: str = "") -> Figure:
    panels = list(rows.groupby(["data", "measure"], sort=False))
    across = rows["measure"].nunique()
    down = math.ceil(len(panels) / across)
    figure, grid = plt.subplots(down, across, figsize=(4.3 * across + 1.9, 3.7 * down + 0.6), sharey=True, squeeze=False, layout="constrained")

    errors = rows.loc[rows["rmse"] > 0, "rmse"]
    least, most = (errors.min(), errors.max()) if len(errors) else (0.01, 1)
    exact = least / 3
    ticks = {
        step * 10.0**power: f"{100 * step * 10.0**power:,g}%"
        for power in range(-9, 6)
        for step in (1, 3)
        if least / 1.5 <= step * 10.0**power <= most * 1.5
    }
    if (rows["rmse"] == 0).any():
        ticks[exact] = "exact"

    legend = {}
    for axes, ((data, measure), panel) in zip(grid.flat, panels):
        draw_panel(axes, panel, exact)
        axes.set_title(measure if rows["data"].nunique() == 1 else f"{data}: {measure}", loc="left", fontsize=11, parse_math=False)
        axes.set_yticks(list(ticks), list(ticks.values()))
        axes.yaxis.set_minor_locator(NullLocator())
        handles, names = axes.get_legend_handles_labels()
        legend.update(zip(names, handles))
    for axes in grid[:, 0]:
        axes.set_ylabel(f"relative RMSE over {rows['runs'].max()} seeds")
    grid[0, -1].legend(legend.values(), legend.keys(), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    if title:
        figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("summary", type=Path, help="the summary.csv that `nearcount experiment run` wrote")
    parser.add_argument("picture", type=Path, help="the PNG or SVG file to write")
    parser.add_argument("--title", default="")
    args = parser.parse_args()
    plt.switch_backend("agg")
    try:
        draw(read_lines(args.summary), args.title).savefig(args.picture, dpi=150, facecolor="white", bbox_inches="tight", pad_inches=0.15)
    except (OSError, ValueError) as error:
        parser.error(f"cannot draw {args.summary}: {error}")


if __name__ == "__main__":
    main()
