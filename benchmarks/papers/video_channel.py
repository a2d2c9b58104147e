"""Table II of the FAST-TVC paper on a film, with every planned frame decoded.

    make figures SCRIPT=video_channel

The film is encoded once, into benchmarks/.cache. It takes a few minutes.
"""

import tempfile
from pathlib import Path

import numpy as np

import jp2kit
from common.photographs import print_table
from jp2kit.allocate import Channel, plan, simulate
from jp2kit.video import Video, encode
from support.environment import data_path
from support.video import mse, planes_of, played

FILM = data_path("video", "tears_of_steel_battle.webm")
ENCODED = Path(__file__).parents[1] / ".cache" / "tears_of_steel_battle.mj2"

# The paper's "StEM" case, from its Tables I and IV.
PAPER_SECONDS, PAPER_PIXELS_A_SECOND = 200, 2048 * 857 * 10
PAPER_STEPS = [(0, 3.52e6), (65, 4.8e6), (130, 4e6)]
PAPER_CASES = [  # criterion, buffer, seconds for the first plan, constant t_c
    ("mmse", 0.05, 2.089, 0.075),
    ("mmse", 0.07, 3.502, 0.075),
    ("mmax", 0.15, 3.507, 0.050),
]
PAPER_CASES.append(("mmax", 0.20, *PAPER_CASES[-1][2:]))  # its own time is illegible in the scan
CLIPS = {"frog": "handheld_toy_frog.mp4", "cars": "static_cars.mp4", "film": FILM.name}


def encoded(clip):
    """Return the MJ2 of one of the `CLIPS`, which is made once."""
    path = ENCODED if clip == "film" else ENCODED.with_name(f"{clip}.mj2")
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        encode(FILM.with_name(CLIPS[clip]), path, sound=False)
    return path


def plans_for(table, channel, first_plan_seconds, constant_seconds, **problem):
    def live(budget, time_limit):
        settings = {"method": "fast", "budget": budget, "time_limit": time_limit}
        return simulate(table, channel, plan_seconds=first_plan_seconds, **settings, **problem)

    return {
        "Constant rate": plan(table, channel, method="cbr", **problem),
        "FAST-TVC, constant": live("constant", constant_seconds),
        "FAST-TVC, weighted": live("weighted", first_plan_seconds),
        "FAST-TVC, estimated": live("estimated", first_plan_seconds),
        "Sweep, replanning at once": simulate(table, channel, clock=lambda: 0, **problem),
        "Sweep, knowing the channel": plan(table, channel, **problem),
        "Lagrange": plan(table, channel, method="lagrange", **problem),
    }


def decoded_errors(video, plans):
    """The MSE of every frame of every plan against the film: (plans, frames)."""
    points = np.array([each.points for each in plans])
    sizes = np.array([each.bytes for each in plans])
    errors = np.full(points.shape, np.nan)
    for frame, original in enumerate(map(planes_of, played(FILM))):
        for point in np.unique(points[:, frame]):
            data, users = video.cut(frame, point), points[:, frame] == point
            assert (len(data) + 8 <= sizes[users, frame]).all()
            errors[users, frame] = mse(original, jp2kit.decode_components(data, threads=1))
    return errors


def played_error(path):
    pairs = zip(played(FILM), played(path), strict=True)
    return np.mean([mse(*map(planes_of, pair)) for pair in pairs])


def cell(criterion, planned, errors):
    stalls = f", {planned.stalls} stalls" if planned.stalls else ""
    if criterion == "mmse":
        return f"{errors.mean():.3f}{stalls}"
    return f"{errors.std():.3f} ({errors.max():.1f}){stalls}"


def encoded_film():
    return Video(encoded("film"), threads=1)


def main():
    video = encoded_film()
    table, fps = video.table(), float(video.fps)
    height, width = jp2kit.info(video[0]).shape[:2]
    pace, scale = len(video) / fps / PAPER_SECONDS, width * height * fps / PAPER_PIXELS_A_SECOND
    steps = [(seconds * pace, round(rate * scale)) for seconds, rate in PAPER_STEPS]
    total = np.diff([*(each[0] for each in steps), len(video) / fps]) @ [r / 8 for _, r in steps]
    print(f"{video}, {ENCODED.stat().st_size:,} bytes; {total:,.0f} bytes through {steps}\n")

    columns = [
        plans_for(
            table,
            Channel.from_steps(steps),
            first_plan * pace,
            constant * pace,
            fps=fps,
            buffer_bytes=share * total,
            criterion=criterion,
        )
        for criterion, share, first_plan, constant in PAPER_CASES
    ]
    plans = [each for column in columns for each in column.values()]
    errors = decoded_errors(video, plans)
    of_plan = dict(zip(plans, errors, strict=True))
    print_table(
        ["Method", *(f"{case[0].upper()}, {case[1]:.0%}" for case in PAPER_CASES)],
        [
            [
                name,
                *(
                    cell(case[0], column[name], of_plan[column[name]])
                    for case, column in zip(PAPER_CASES, columns, strict=True)
                ),
            ]
            for name in columns[0]
        ],
    )

    stated = np.array([each.distortion for each in plans])
    misses = abs(10 * np.log10((stated + 1e-9) / (errors + 1e-9)))
    means = abs(stated.mean(axis=1) / errors.mean(axis=1) - 1)
    print(f"The table's mean MSE is off by at most {means.max():.2%} in any plan.")
    print(
        f"A frame's is off by {np.percentile(misses, 99):.2f} dB at the 99th percentile, ", end=""
    )
    print(f"and by {misses.max():.2f} dB at most.")
    best = columns[0]["Sweep, knowing the channel"]
    print(f"The sweep at 5% is {best.distortion.mean() / best.bound - 1:.3%} above its bound.")
    with tempfile.TemporaryDirectory() as folder:
        video.save(planned := Path(folder, "planned.mj2"), best.points)
        print(f"FFmpeg plays that plan's MJ2 at an MSE of {played_error(planned):.3f}.")
    whole = np.mean([table[frame][1][-1] for frame in range(len(table))])
    print(f"FFmpeg plays all the layers at {played_error(ENCODED):.3f}; the table has {whole:.3f}.")


if __name__ == "__main__":
    main()
