"""The options that choose a visual model."""

from pathlib import Path
from typing import Annotated

import typer

from jp2kit.cli import options
from jp2kit.visual import Model

_WINDOW = "LOW,HIGH"
_OF_WEIGHTS = ("--window", "--thresholds")

Switch = Annotated[
    bool, typer.Option("--visually-lossless", help="Leave out the data that the eye cannot see.")
]
Rule = Annotated[
    str | None,
    typer.Option(
        metavar="plane|pass|header",
        help="Where --visually-lossless stops in a code-block.",
        show_default="plane",
    ),
]
Window = Annotated[
    str | None,
    typer.Option(
        metavar=_WINDOW,
        help="The values shown as black and white, for --visually-lossless on deep gray or "
        "signed samples.",
    ),
]
DisplayWindow = Annotated[
    str | None,
    typer.Option(
        metavar=_WINDOW,
        help="The values shown as black and white, in pictures for viewing and for "
        "--visually-lossless.",
    ),
]
Thresholds = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Use the thresholds that `study fit` wrote, and not our own."
    ),
]
Perceptual = Annotated[
    bool, typer.Option("--perceptual", help="Spend the bytes where the eye sees errors most.")
]


def choose_model(
    visually_lossless: bool,
    rule: str | None,
    window: str | None,
    variant: str | None = None,
    *,
    thresholds: Path | None = None,
    perceptual: bool | None = None,
) -> Model | bool:
    """With `perceptual`, the window and thresholds may be for that option alone.

    It is None in a command that has no such option.
    """
    if visually_lossless:
        return make_model(rule, window, variant, thresholds)
    given: dict[str, object] = {"--rule": rule, "--variant": variant}
    if not perceptual:
        given |= {"--window": window, "--thresholds": thresholds}
    for name, value in given.items():
        if value:
            either = " or --perceptual" if perceptual is False and name in _OF_WEIGHTS else ""
            raise ValueError(f"{name} needs --visually-lossless{either}")
    return False


def choose_perceptual(
    perceptual: bool, window: str | None, thresholds: Path | None
) -> Model | None:
    return make_model(None, window, None, thresholds) if perceptual else None


def make_model(
    rule: str | None, window: str | None, variant: str | None = None, thresholds: Path | None = None
) -> Model:
    bounds = parse_window(window)
    return Model(rule=rule or "plane", window=bounds, variant=variant, thresholds=thresholds)


def parse_window(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    low, high = options.parse_numbers(text, float, option="--window", form=_WINDOW)
    return low, high
