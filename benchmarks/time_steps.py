"""Random oscillators, latches, rectifiers and switched circuits, at a careless step and a fine one.

python benchmarks/time_steps.py [--count 660] [--seed 0] [--show N]
"""

from __future__ import annotations

import argparse
import logging
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from families import FAMILIES, Bench, Draw

import minispice

LIMIT = 0.02
FINE_STEPS, FINE = 200_000, ".options reltol=1e-5"
KICK_STEPS = 30_000
#: A warning with one of these words says why a result may depend on the step.
EXCUSES = ("too long", "coarsely", "rests on", "an impulse")
AGREES, WARNED = "agree", "differ, with a warning that says why"
NEEDLESS = "agree, and have a warning all the same"


def bench(seed: int) -> tuple[Bench, str, float]:
    """The bench, its netlist, and a step such as a user might write."""
    draw, family = Draw(seed), FAMILIES[seed % len(FAMILIES)]
    made = family(draw)
    lines = [f"{family.__name__} {seed}", ".param drive=1", *made.lines.splitlines(), ""]
    return made, "\n".join(map(str.strip, lines)), made.stop / draw.choice([50, 200, 1000])


def _rises(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """When the signal passes its middle, on each way from its lowest quarter to its highest."""
    share = (values - values.min()) / (np.ptp(values) or 1)
    outer = np.flatnonzero(np.abs(share - 0.5) > 0.25)
    left = outer[:-1][(share[outer[:-1]] < 0.5) & (share[outer[1:]] > 0.5)]
    above = np.flatnonzero(share >= 0.5)
    k = above[above.searchsorted(left)]
    return time[k] - (time[k] - time[k - 1]) * (share[k] - 0.5) / (share[k] - share[k - 1])


def figures(result: minispice.Result, made: Bench) -> dict[str, tuple[float, float]]:
    """Of the second half of the run: each figure, and the size that its error is measured by."""
    late = result["time"] >= made.stop / 2
    time, first = result["time"][late], result[made.signals[0]][late]
    rises = _rises(time, first) if np.ptp(first) > 1e-3 else []
    period = (rises[-1] - rises[0]) / (len(rises) - 1) if len(rises) > 1 else made.stop
    found = {"period": (period, period)}
    ends = rises[[0, -1]] if len(rises) > 1 else time[[0, -1]]
    for name in made.signals:
        values = result[name][late]
        size = max(np.abs(values).max(), 1e-3 if name[0] == "v" else 1e-6)
        area = np.cumsum(np.diff(time, prepend=time[0]) * (values + np.roll(values, 1)) / 2)
        mean = np.diff(np.interp(ends, time, area))[0] / np.ptp(ends)
        for figure, value in (("max", values.max()), ("min", values.min()), ("mean", mean)):
            found[f"{figure} of {name}"] = value, size
    return found


def leaves_when_kicked(made: Bench, text: str) -> bool:
    """Whether the operating point is unstable, judged with no help from the test of stability."""
    nodes = [name[2:-1] for name in minispice.parse(text).op() if name.startswith("v(")]
    for span in made.stop * np.logspace(0, -6, 4):  # a long step would damp a fast growth
        step = max(span / KICK_STEPS, 1e-12)
        kicks = "".join(
            f"cstray{k} {node} 0 0.01p\n"
            f"ikick{k} 0 {node} pwl(0 0 {step} {k + 1}e-10 {9 * step} 0)\n"
            for k, node in enumerate(nodes)
        )
        resting = minispice.parse(f"{text}{kicks}.options stability=0").with_values(drive=0)
        result = resting.tran(step, span)
        third = (3 * result["time"] / span).astype(int)
        for values in (result[f"v({node})"] for node in nodes):
            middle, last = (np.abs(values[third == k] - values[0]).max() for k in (1, 2))
            is_ringing_up = span == made.stop and last > max(1.2 * middle, 1e-8)
            if last > 0.01 or is_ringing_up:
                return True
    return False


def verdict(seed: int) -> tuple[str, str]:
    """Of the two steps, and of the warning that the operating point is unstable."""
    logging.getLogger("minispice").setLevel(logging.ERROR)
    made, text, step = bench(seed)
    try:
        usual = minispice.parse(text).tran(step, made.stop)
        fine = minispice.parse(text + FINE).tran(made.stop / FINE_STEPS, made.stop)
        leaves = leaves_when_kicked(made, text)
    except minispice.Error as problem:
        return f"FAILS: {problem.message}", "have no verdict on stability"
    said = "\n".join(usual.warnings)
    called = "are called unstable" if "point is unstable" in said else "are not called unstable"
    stability = f"{called}, and {'leave' if leaves else 'stay at'} their operating point if kicked"
    got = figures(usual, made)
    error, name = max(
        (abs(got[name][0] - value) / size, name)
        for name, (value, size) in figures(fine, made).items()
    )
    is_excused = any(excuse in said for excuse in EXCUSES)
    if error <= LIMIT:
        return NEEDLESS if is_excused else AGREES, stability
    if is_excused:
        return WARNED, stability
    return f"DIFFERS: {name}, by {error:.1%}", stability


def campaign(count: int, seed: int) -> bool:
    steps: Counter[str] = Counter()
    stabilities: dict[str, list[int]] = {}
    seeds = range(seed, seed + count)
    with ProcessPoolExecutor() as pool:
        for number, (said, stability) in zip(seeds, pool.map(verdict, seeds), strict=True):
            steps[said if said in (AGREES, NEEDLESS, WARNED) else "are faults"] += 1
            stabilities.setdefault(stability, []).append(number)
            if said != AGREES:
                print(f"{FAMILIES[number % len(FAMILIES)].__name__} {number} {said}", flush=True)
    for said, numbers in sorted(stabilities.items()):
        print(f"{len(numbers):6,} {said}", *(numbers if len(numbers) <= 30 else []))
    for said, number in steps.most_common():
        print(f"{number:6,} {said}")
    print(f"{count:,} circuits at two steps, {steps['are faults']} faults")
    return not steps["are faults"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=30 * len(FAMILIES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", type=int, metavar="N", help="print circuit N, and do no more")
    arguments = parser.parse_args()
    if arguments.show is not None:
        made, text, step = bench(arguments.show)
        print(f"{text}.tran {step:.17g} {made.stop:.17g}")
        return 0
    return 0 if campaign(arguments.count, arguments.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
