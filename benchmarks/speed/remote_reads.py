"""The requests and bytes that reads of a URL take: the table of docs/results.md."""

import numpy as np

import jp2kit
from common.mosaic import mosaic_pixels
from common.photographs import print_table
from support.network.fileserver import serving

INDEX = {"markers": ("PLT", "TLM"), "progression": "RPCL"}
LAYOUTS = {
    "One tile, precincts of 128": {"precincts": 128, **INDEX},
    "One tile, precincts of 256": {"precincts": 256, **INDEX},
    "Tiles of 512": {"tile": 512, **INDEX},
    "Tiles of 1024": {"tile": 1024, **INDEX},
    "One tile, no precincts, no index": {},
    "Tiles of 1024, no index": {"tile": 1024},
}
READS = {
    "512 x 512 window": {"region": (2900, 1900, 3412, 2412)},
    "Overview, `reduce=4`": {"reduce": 4},
}


def main():
    pixels = np.tile(mosaic_pixels(), (3, 2, 1))
    rows = []
    with serving() as server:
        for name, layout in LAYOUTS.items():
            data = jp2kit.encode(pixels, **layout)
            rows.append([name, f"{len(data) / 1e6:.0f} MB"])
            for read in READS.values():
                fetched = jp2kit.decode(server.publish(data), **read)
                assert np.array_equal(fetched, jp2kit.decode(data, **read))
                rows[-1].append(f"{len(server.sent)} requests, {sum(server.sent) / len(data):.1%}")
    print_table(["Layout", "Size", *READS], rows)


if __name__ == "__main__":
    main()
