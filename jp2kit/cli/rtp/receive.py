"""`jp2kit rtp receive`."""

import ipaddress
import re
import warnings
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jp2kit._util import checked_number
from jp2kit.cli import options, watching
from jp2kit.cli.console import reporting, say
from jp2kit.cli.signals import on_interrupt
from jp2kit.errors import Jp2kitError

if TYPE_CHECKING:
    from jp2kit.net.rtp import Session

EXAMPLE = "jp2kit rtp receive got.mj2 --port 5004 --min-psnr 30 --conceal"


def run(
    target: Annotated[
        Path | None,
        typer.Argument(
            metavar="[OUT]",
            help="An .mj2 file, or a folder for frames.",
            show_default="only report",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        options.option(
            "OUT", "As OUT. With -, write a stream for ffplay or mpv to stdout.", "--output", "-o"
        ),
    ] = None,
    watch: watching.Watch = False,
    host: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Listen on this address.", show_default="127.0.0.1"),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(metavar="N", help="The UDP port, or 0 for any.", show_default="5004"),
    ] = None,
    sdp: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The description of the stream.")
    ] = None,
    min_psnr: Annotated[
        float | None, typer.Option(metavar="DB", help="Drop frames whose estimate is lower.")
    ] = None,
    conceal: Annotated[
        bool,
        typer.Option("--conceal", help="Repeat the last good frame for a dropped or lost one."),
    ] = False,
    layer_psnr: Annotated[
        str | None,
        typer.Option(metavar="DB,...", help="The PSNR after each layer, if the frames lack it."),
    ] = None,
    frames: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop when N frames have come.")
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="Wait so long for the first packet.", show_default="for ever"
        ),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="Stop after so long a silence.")
    ] = 3.0,
    latency: Annotated[
        float, typer.Option(metavar="SECONDS", help="Wait so long for an overtaken packet.")
    ] = 0.1,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Receive an RFC 5371 stream, and estimate each frame's PSNR without decoding it."""
    from jp2kit.cli.reports.recording import Printer
    from jp2kit.net.rtp import Receiver, Recorder

    with reporting(sdp):
        session = _read_session(sdp, host)
    with reporting(), watching.destination(output or target, watch=watch) as out:
        if output and target:
            raise ValueError("give either OUT or --output")
        _name_flags_in_warnings()
        printer = Printer(as_json=as_json)
        floor = None if min_psnr is None else checked_number(min_psnr, "--min-psnr")
        with Receiver(
            host=session.host,
            port=session.port if port is None else port,
            payload_type=session.payload_type if sdp else None,
            latency=latency,
            layer_psnr=options.parse_series(layer_psnr, option="--layer-psnr"),
        ) as receiver:
            arrivals = islice(receiver.frames(wait=wait, timeout=timeout), frames)
            with (
                Recorder(
                    out,
                    watch=watch,
                    session=session,
                    min_psnr=floor,
                    conceal=conceal,
                    overwrite=overwrite,
                    on_frame=printer.print_frame,
                ) as recorder,
                on_interrupt(receiver.stop),
            ):
                say(f"Listening on {receiver.host} port {receiver.port}", stderr=True)
                with suppress(BrokenPipeError):  # the viewer was closed
                    for frame in arrivals:
                        recorder.add(frame)
                if not receiver.statistics.received:
                    ignored = receiver.statistics.ignored
                    raise Jp2kitError(
                        f"no stream came to {receiver.host} port {receiver.port}"
                        + (f", only {ignored:,} datagrams of another kind" if ignored else "")
                    )
                printer.print_counts(recorder, receiver.statistics)


def _read_session(sdp: Path | None, host: str | None) -> "Session":
    from jp2kit.net.rtp import MOST_SDP_BYTES, Session

    session = Session()
    if sdp is not None:
        with sdp.open("rb") as file:
            session = Session.from_sdp(file.read(MOST_SDP_BYTES + 1))
    if host is not None:
        return replace(session, host=host)
    # An SDP file may come from anyone, so only --host can open a port to the network.
    with suppress(ValueError):
        if session.host == "localhost" or ipaddress.ip_address(session.host).is_loopback:
            return session
    raise ValueError(f"{sdp} is for {session.host}: to listen there, pass --host {session.host}")


def _name_flags_in_warnings() -> None:
    """Show a keyword in a warning as its flag. `reporting` restores the handler when it ends."""
    show = warnings.showwarning

    def show_with_flags(message: Warning | str, *arguments: Any, **options: Any) -> None:
        show(re.sub(r"\b(min|layer)_psnr\b", r"--\1-psnr", str(message)), *arguments, **options)

    warnings.showwarning = show_with_flags
