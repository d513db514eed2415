"""Time and memory of a fit to a million rows: python -m tests.benchmarks.gauge"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.scale import measured

ROWS = 1_000_000


def write(path, wide):
    """Hourly levels. A wide file has the 40 columns, day-first dates and decimal commas of a national export."""
    random = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write(";".join(["date", "time", "level", *(f"c{i}" for i in range(37))]) if wide else "time,level")
        for start in range(0, ROWS, 10_000):
            times = (np.datetime64("1905-01-01T00:00") + 60 * np.arange(start, start + 10_000)).tolist()
            for time, level in zip(times, random.gumbel(size=10_000), strict=True):
                row = f"{time:%d-%m-%Y;%H:%M:%S};{level:.2f}".replace(".", ",") + ";Scheveningen;;NAP;-999" * 9 + ";"
                stream.write(f"\n{row}" if wide else f"\n{time},{level:.6f}")


def main():
    with tempfile.TemporaryDirectory() as folder:
        for wide in (False, True):
            write(path := Path(folder) / "gauge.csv", wide)
            for options in (["gev"], ["gpd", "--threshold", "8", "--decluster", "2"]):
                _, cost = measured("fit", "extremes", path, "--column", "level", "--distribution", *options)
                print(f"{path.stat().st_size / 2**20:.0f} MB, {options[0]}: {cost}", flush=True)


if __name__ == "__main__":
    main()
