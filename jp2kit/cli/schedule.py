"""`jp2kit schedule`: reorders a file's packets for an audience."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jp2kit.cli import options
from jp2kit.cli.console import reporting, say, say_json
from jp2kit.cli.reports import plotting

if TYPE_CHECKING:
    from jp2kit.schedule import ViewerGroup

_DISPLAYS = ("full", "average", "svc")
EXAMPLE = "jp2kit schedule photo.jp2 web.jp2 --switch-at 35k --plot gains.png"


def run(
    source: Annotated[Path, typer.Argument(metavar="IN", help="A JPEG 2000 file or codestream.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.")],
    low: Annotated[
        str | None,
        typer.Option(
            metavar="average|svc",
            help="How the small display halves the picture.",
            show_default="average",
        ),
    ] = None,
    switch_at: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Viewers with fewer bytes have the small display.",
            show_default="a bit a pixel, or half the file if that is less",
        ),
    ] = None,
    viewers: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DISPLAY,MIN,MAX[,SHARE]",
            help="Instead, a group of viewers, such as svc,10k,50k or full,50k,all. Repeatable.",
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The original picture.", show_default="IN's full decode"),
    ] = None,
    max_bytes: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Write only the start that fits this size.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw rate and PSNR for each display: PNG, SVG or PDF."),
    ] = None,
    plot_changes: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Draw the errors by changing rate and by switching rate."
        ),
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Have OpenJPEG decode the result before it is written.")
    ] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Reorder a file so that, cut at any length, it suits the displays that get that much."""
    import jp2kit
    from jp2kit import imagefiles
    from jp2kit._util import parse_size
    from jp2kit.cli.reports import schedule as report
    from jp2kit.cli.reports import schedule_changes
    from jp2kit.schedule import FileSchedule

    with reporting():
        _check_displays(low, switch_at, viewers, plot_changes)
        switch = None if switch_at is None else parse_size(switch_at, "--switch-at")
        groups = [_read_group(each) for each in viewers or []]
        cap = None if max_bytes is None else parse_size(max_bytes, "--max-bytes")
        plots = [path for path in (plot, plot_changes) if path]
        _check_outputs(target, plots, [source, reference or source], overwrite=overwrite)
    with reporting(reference, doing="Reading"):
        original = imagefiles.read_picture(reference).pixels if reference else None
    with reporting(source, doing="Scheduling"):
        schedule = FileSchedule(
            source.read_bytes(), original, low=low or "average", switch_at=switch, groups=groups
        )
        data = schedule.write(cap)
        if verify and not (verdict := jp2kit.verify(data)):
            raise jp2kit.Jp2kitError(f"nothing was written: {verdict.detail}")
        points = schedule.checkpoints()
        if plot:
            plotting.save_figure(report.draw(schedule), plot, overwrite=overwrite)
        changes = schedule.changes
        figures = changes and schedule_changes.figures(changes, schedule.order)
        if changes and plot_changes:
            plotting.save_figure(schedule_changes.draw(changes), plot_changes, overwrite=overwrite)
        with imagefiles.atomic_write(target, overwrite=overwrite) as file:
            file.write(data)
        layers = jp2kit.info(data).layers

    if as_json:
        say_json(
            {
                "output": str(target),
                "bytes": len(data),
                "layers": layers,
                "packets": len(schedule.order),
                "relayered": schedule.relayered,
                "audience": [each._asdict() for each in schedule.audience],
                "points": [each._asdict() for each in points],
                "changing_rate": figures,
                "plot": plot and str(plot),
                "plot_changes": plot_changes and str(plot_changes),
            }
        )
        return
    say(f"{target}: {len(data):,} bytes in {layers} layer{'s' * (layers != 1)}")
    if schedule.relayered:
        say("The source has one layer, so it was first divided into more.")
    say(f"PSNR in dB against {reference or 'the full decode'}:")
    lines = list(report.table(points))
    if figures:
        lines.append(
            f"Over all rates, with the switch at {schedule.audience[0].max_bytes:,} bytes:"
        )
        lines += schedule_changes.table(figures)
    for line in (*lines, *(f"Plot: {path}" for path in plots)):
        say(line)


def _check_outputs(target: Path, plots: list[Path], inputs: list[Path], *, overwrite: bool) -> None:
    from jp2kit import imagefiles

    for path in (target, *plots):
        imagefiles.refuse_to_replace_source(path, inputs)
    imagefiles.refuse_to_replace(target, overwrite=overwrite)
    if len({path.resolve() for path in (target, *plots)}) <= len(plots):
        raise ValueError("each plot and OUT must be different files")
    for path in plots:
        plotting.check_plot(path, overwrite=overwrite)


def _check_displays(
    low: str | None, switch_at: str | None, viewers: list[str] | None, plot_changes: Path | None
) -> None:
    if viewers and plot_changes:
        raise ValueError("--plot-changes is for one switch of display, so not for --viewers")
    if viewers and (low or switch_at):
        raise ValueError("--viewers takes the place of --low and --switch-at: leave those out")
    if low not in (None, "average", "svc"):
        raise ValueError(f"--low takes average or svc, not {low!r}")


def _read_group(text: str) -> "ViewerGroup":
    from jp2kit._util import parse_size
    from jp2kit.schedule import ViewerGroup

    try:
        display, least, most, *rest = text.split(",")
        (share,) = map(float, rest or ["1"])
    except ValueError:
        raise ValueError(f"--viewers takes DISPLAY,MIN,MAX[,SHARE], not {text!r}") from None
    if display not in _DISPLAYS:
        raise ValueError(f"a display is one of {', '.join(_DISPLAYS)}, not {display!r}")
    return ViewerGroup(
        display, parse_size(least, "MIN"), None if most == "all" else parse_size(most, "MAX"), share
    )
