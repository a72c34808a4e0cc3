"""Marginal prices: over time, by area, and by how long each is reached."""

from typing import Any

import numpy as np

from eed.reports.axes import BLUE, PALE, finish, literal, new_figure, shared_legend
from eed.reports.timeline import Timeline, duration_curve
from eedmodel.results.result import Result

_MOST_CURVES, _MOST_BARS = 8, 47


def measure_of(result: Result) -> str:
    return result.data.emission_unit if result.minimised == "emission" else result.data.currency


def prices_figure(result: Result) -> Any:
    """Of several periods."""
    system, prices = result.data, np.array(result.prices or [], dtype=float)
    if len(prices) < 2 or np.isnan(prices).all():
        return None
    timeline, measure = Timeline(system), f"{measure_of(result)} per MWh".strip()
    figure, (axes, *others) = new_figure(10, 5.8 if timeline.means else 3.2, 1 + bool(timeline.means))
    series: dict[str, Any] = {"mean of the areas" if system.areas else "power": prices}
    areas = np.array(result.area_prices or [[]], dtype=float).T
    if len(areas) > _MOST_CURVES or timeline.means:
        every = areas if len(areas) else [prices]
        low, high = timeline.extremes(np.fmin.reduce(every))[0], timeline.extremes(np.fmax.reduce(every))[1]
        axes.fill_between(
            timeline.edges, [*low, low[-1]], [*high, high[-1]], step="post", color=PALE, label="least to most"
        )
    if len(areas) <= _MOST_CURVES:
        series |= {
            f"area {literal(area.name, 20)}": own for area, own in zip(system.areas, areas, strict=False)
        }
    series |= {"heat": result.heat_prices} if result.heat_prices else {}
    for k, (label, values) in enumerate(series.items()):
        style = {"color": f"C{k}" if k else BLUE, "linewidth": 1 if k else 1.8, "zorder": 3 - bool(k)}
        if not (others and label.startswith("area")):
            axes.stairs(timeline.mean(values), timeline.edges, baseline=None, label=label, **style)
        for below in others:
            duration_curve(below, system, values, label=label, **style)
    finish(
        axes, "Marginal price" + f", {timeline.means}" * bool(timeline.means), timeline.label(axes), measure
    )
    for below in others:
        finish(below, "Price duration curve", "Hours at or above that price", measure)
    if len(axes.get_legend_handles_labels()[1]) > 1:
        shared_legend(figure, [axes, *others])
    return figure


def draw_area_prices(result: Result, figure: Any) -> None:
    """Of one period. Many areas are sorted by price."""
    axes, areas = figure.subplots(), result.data.areas
    prices, across = np.array(result.area_prices, dtype=float)[0], ""
    if len(areas) <= _MOST_BARS:
        axes.bar(range(len(areas)), prices, 0.6, color=BLUE)
        axes.set_xticks(
            range(len(areas)), [literal(a.name, 16) for a in areas], rotation=90 * (len(areas) > 12)
        )
    else:
        axes.plot(np.arange(1, len(areas) + 1), -np.sort(-prices), color=BLUE)
        across = f"The {len(areas):,} areas, from the dearest down"
    noun = "bus" if "reactances" in result.data.features else "area"
    finish(
        axes,
        f"Price by {noun}",
        across.replace("areas", noun + "es" if noun == "bus" else "areas"),
        f"{measure_of(result)} per MWh".strip(),
    )
