"""The changing-rate table and chart of `jp2kit schedule`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from jp2kit.cli.reports.plotting import new_figure
from jp2kit.schedule import Changes, measure_psnr

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LABELS = {
    "full": "Best for full size",
    "small": "Best for the small display",
    "at_switch": "Changing at the switch",
    "best_change": "The best change",
    "schedule": "This schedule",
}
_PLOTTED_RATES, _PLOTTED_SWITCHES = 40, 9


def figures(changes: Changes, schedule: NDArray[Any]) -> dict[str, dict[str, Any]]:
    """Return each order's changing rate and mean error, ready for JSON."""
    orders = [*changes.policies(changes.switch_at), ("schedule", None, schedule)]
    return {
        name: {"change_at": rate, "mean_mse": changes.mean_error(order, changes.switch_at)}
        for name, rate, order in orders
    }


def table(rows: dict[str, dict[str, Any]]) -> Iterator[str]:
    yield f"{'Order':26} {'Changes at':>12} {'Mean MSE':>10}"
    for name, row in rows.items():
        rate = "" if row["change_at"] is None else f"{row['change_at']:,}"
        yield f"{_LABELS[name]:26} {rate:>12} {row['mean_mse']:10.2f}"


def draw(changes: Changes) -> "Figure":
    """The paper's Figures 5 to 8, in that order."""
    figure, switch = new_figure(11, 9), changes.switch_at
    (by_change, by_rate_of_change), (by_switch, by_policy) = figure.subplots(2, 2)
    rates = np.linspace(0, changes.total_bytes, _PLOTTED_RATES + 1)

    swept = np.unique(np.linspace(0, switch, 5).astype(int)).tolist()
    _draw_seen(
        by_change, changes, {f"Changing at {it:,}": changes.order(it) for it in swept}, rates
    )
    by_change.set_title("What viewers see, by the changing rate")

    by_rate_of_change.plot(rates, [changes.mean_error(changes.order(it), switch) for it in rates])
    by_rate_of_change.set(title="Integral distortion", xlabel="Changing rate", ylabel="Mean MSE")

    switches = np.linspace(0, changes.total_bytes, _PLOTTED_SWITCHES).astype(int).tolist()
    errors: dict[str, list[float]] = {}
    for each in switches:
        for name, _, order in changes.policies(each):
            errors.setdefault(name, []).append(changes.mean_error(order, each))
    for name, values in errors.items():
        by_switch.plot(switches, values, label=_LABELS[name])
    by_switch.set(title="Integral distortion", xlabel="Switching rate", ylabel="Mean MSE")

    orders = {_LABELS[name]: order for name, _, order in changes.policies(switch)}
    _draw_seen(by_policy, changes, orders, rates)
    by_policy.set_title("What viewers see, by order")
    for panel in figure.axes:
        panel.axvline(switch, color="0.6", linestyle=":", label="The switch")
        panel.grid(alpha=0.4)
        panel.legend()
    return figure


def _draw_seen(
    panel: "Axes", changes: Changes, orders: dict[str, NDArray[Any]], rates: NDArray[Any]
) -> None:
    """Draw the PSNR on the small display below the switch, and at full size above it."""
    rates = rates[1:-1]  # the ends are a gray picture and the whole file, whatever the order
    for label, order in orders.items():
        curves = measure_psnr(changes.profile, order, rates)
        seen = np.where(rates < changes.switch_at, curves[changes.low], curves["full"])
        panel.plot(rates, seen, label=label)
    panel.set(xlabel="Bytes of packets", ylabel="PSNR (dB)")
