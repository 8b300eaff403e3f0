"""Times the HTML page of a million time points: python benchmarks/page.py

It needs the extra `browser`, and Chromium.
"""

import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

import minispice

DECK = """A million points
V1 in 0 SIN(0 5 1k)
D1 in out 1N4148
R1 out 0 1k
C1 out 0 1u
.tran 1u 1
"""
#: Zooms to a share of the run, and gives the milliseconds until that has been drawn.
ZOOM = """async (share) => {
  const began = performance.now();
  sections[0].zoom([0, share]);
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  return performance.now() - began;
}"""


def main():
    result = minispice.parse(DECK).run().tran
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "page.html")
        began = time.perf_counter()
        result.plot(to=path)
        print(f"{len(result['time']):,} points of {len(result) - 1} signals")
        print(f"writing: {time.perf_counter() - began:.1f} s, {path.stat().st_size / 1e6:.0f} MB")
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        began = time.perf_counter()
        page.goto(path.as_uri())
        page.evaluate("ready.then(() => true)")
        print(f"opening: {time.perf_counter() - began:.1f} s")
        zooms = [page.evaluate(ZOOM, 1 - k / 100) for k in range(1, 21)]
        print(f"a zoom with nearly all in view: {statistics.median(zooms):.0f} ms")


if __name__ == "__main__":
    main()
