"""How much of FAST-TVC's gain is left with the paper's constant time budget, on three clips.

    make figures SCRIPT=video_budgets

It plans from the clips' tables, and takes seconds once they are encoded.
"""

import itertools
import time

import numpy as np
from video_channel import CLIPS, PAPER_CASES, PAPER_SECONDS, PAPER_STEPS, encoded

from common.photographs import print_table
from jp2kit.allocate import Channel, plan, simulate
from jp2kit.video import Video

SHARES_OF_SIZE = (0.05, 0.15, 0.4)  # the channel's mean rate, beside that of the uncut clip


def kept_gains(video, share_of_size, case):
    """Return the gain over constant rate with no limit on time, and the shares kept of it."""
    criterion, buffer_share, first_plan, constant = case
    table, seconds = video.table(), float(len(video) / video.fps)
    total, pace = share_of_size * sum(sizes[-1] for sizes, _ in table), seconds / PAPER_SECONDS
    scale = 8 * total / seconds / np.mean([rate for _, rate in PAPER_STEPS])
    channel = Channel.from_steps([(start * pace, rate * scale) for start, rate in PAPER_STEPS])
    problem = {"fps": video.fps, "buffer_bytes": buffer_share * total, "criterion": criterion}

    def score(planned):
        if planned.stalls:
            print(f"{planned.stalls} stalls with {video}, {share_of_size}, {criterion}")
        return planned.distortion.mean() if criterion == "mmse" else planned.distortion.std()

    def live(**timing):
        return score(
            simulate(table, channel, method="fast", budget="constant", **timing, **problem)
        )

    started = time.process_time()
    plan(table, Channel(channel.steps[0][1]), method="fast", **problem)
    real_limit = (time.process_time() - started) * constant / first_plan
    scores = [
        live(time_limit=constant * pace, plan_seconds=first_plan * pace),
        live(time_limit=real_limit, clock=time.process_time),
    ]
    even, best = (
        score(plan(table, channel, method="cbr", **problem)),
        live(time_limit=0, plan_seconds=0),
    )
    return [1 - best / even, *((even - each) / (even - best) for each in scores)]


def main():
    rows = []
    for clip, case in itertools.product(CLIPS, (PAPER_CASES[0], PAPER_CASES[2])):
        video = Video(encoded(clip), threads=1)
        columns = zip(*(kept_gains(video, share, case) for share in SHARES_OF_SIZE), strict=True)
        cells = [" / ".join(f"{each:.0%}" for each in column) for column in columns]
        rows.append([clip, case[0].upper(), *cells])
    print_table(
        ["Clip", "Criterion", "Gain, unlimited", "Kept, work clock", "Kept, real clock"], rows
    )


if __name__ == "__main__":
    main()
