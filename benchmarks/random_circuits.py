"""Random diode and transistor circuits, beside ngspice.

python benchmarks/random_circuits.py [--count 2000] [--seed 0] [--show N]
"""

from __future__ import annotations

import argparse
import logging
import math
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from reference import Plot, distance, run_ngspice

import minispice

ANALYSES = ".op\n.ac dec 3 100 100meg\n.tran 100n 40u"
TIGHT = ".options reltol=1e-6 vntol=1e-9 abstol=1e-14"
AGREES = "agree"
SEVERAL = "have several operating points, and each simulator keeps the other's"
UNSURE = "have no reference, as ngspice's own answer moves with its tolerances"
LEFT = "start on an unstable solution: ngspice stays, as minispice does with stability=0"
ONLY_HERE = "are solved by minispice alone"
NEITHER = "are solved by neither"


def circuit(seed: int) -> str:
    """Up to 16 nodes and 14 junction devices, wired with no regard for sense."""
    draw = random.Random(seed)

    def between(low: float, high: float) -> str:
        return f"{math.exp(draw.uniform(math.log(low), math.log(high))):.4g}"

    def models() -> Iterator[str]:
        diode = f"is={between(1e-16, 1e-8)} n={between(1, 2)}"
        yield f".model d0 d {diode}"
        yield f".model d1 d {diode} rs={between(0.01, 20)} cjo={between(1e-13, 1e-10)} vj=0.7"
        yield f"+ m=0.4 tt={between(1e-10, 1e-6)} bv={between(3, 30)} ibv={between(1e-4, 1e-2)}"
        for kind in ("npn", "pnp"):
            plain = f"is={between(1e-16, 1e-13)} bf={between(20, 500)} br={between(0.2, 5)}"
            yield f".model {kind}0 {kind} {plain}"
            yield f".model {kind}1 {kind} {plain} vaf={between(30, 200)} ikf={between(0.01, 1)}"
            yield f"+ ise={between(1e-15, 1e-13)} ne=1.5 xtb=1.5 rb={between(1, 200)}"
            yield f"+ rc={between(0.1, 20)} re={between(0.05, 2)} cje={between(1e-12, 3e-11)}"
            yield f"+ cjc={between(1e-12, 1e-11)} tf={between(1e-10, 1e-9)}"
            yield f"+ tr={between(1e-9, 2e-7)}"

    inner = [f"n{k}" for k in range(draw.randint(2, 13))]
    nodes = ["0", "plus", "minus", *inner]
    swing = between(0.01, 10)
    wave = draw.choice([f"sin(0 {swing} 100k)", f"pulse(0 {swing} 2u 100n 100n 7u 15u)"])
    lines = [
        f"Random circuit {seed}",
        # With ideal supplies, a chain of junctions between them would carry 1e100 A.
        f"vplus up 0 {between(1, 30)}\nrplus up plus {between(0.1, 100)}",
        f"vminus down 0 -{between(1, 30)}\nrminus down minus {between(0.1, 100)}",
        f"vin in 0 dc 0 ac 1 {wave}",
        f"rin in n0 {between(10, 1e4)}",
        f".options temp={draw.choice([-40, 27, 27, 85, 125])}",
        *models(),
    ]
    for k, node in enumerate(inner):  # a path to a supply, so that there is an answer
        lines.append(f"rt{k} {node} {draw.choice(nodes[: 3 + k])} {between(100, 1e6)}")

    def pins(count: int) -> str:
        return " ".join(draw.sample([*inner, draw.choice(nodes[:3])], count))

    for k in range(draw.randint(0, len(inner))):
        lines.append(f"r{k} {pins(2)} {between(10, 1e5)}")
    for k in range(draw.randint(0, 4)):
        lines.append(f"c{k} {pins(2)} {between(1e-11, 1e-6)}")
    if draw.random() < 0.3:
        first, second = pins(2).split()
        lines += [f"l1 {first} coil {between(1e-6, 1e-2)}", f"rl coil {second} {between(1, 100)}"]
    for k in range(draw.randint(1, 6)):
        lines.append(f"d{k} {pins(2)} d{draw.randint(0, 1)}")
    detail = draw.randint(0, 1)
    for k in range(draw.randint(0, 8)):
        lines.append(f"q{k} {pins(3)} {draw.choice(['npn', 'pnp'])}{detail}")
    return "\n".join([*lines, ANALYSES, ""])


def run_minispice(text: str) -> dict[str, Plot]:
    results = minispice.parse(text).run()[0].results
    return {r.kind: {name: np.atleast_1d(r[name]) for name in r} for r in results}


def _starting_from(text: str, point: Plot) -> str:
    guesses = [f"{name}={values[0]:.9g}" for name, values in point.items() if name[0] == "v"]
    return text.replace(ANALYSES, f".op\n.nodeset {' '.join(guesses)}\n")


def verdict(seed: int) -> str:
    logging.getLogger("minispice").setLevel(logging.ERROR)
    text = circuit(seed)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        usual, tight = (run_ngspice(f"{text}{more}\n.end\n", folder) for more in ("", TIGHT))
        want = tight or usual
        try:
            got = run_minispice(text)
        except minispice.Error as problem:
            return f"FAILS: {problem.message}" if want else NEITHER
        if not want:
            return ONLY_HERE
        for kind in ("op", "ac", "tran"):
            error, name = distance(kind, want[kind], got[kind])
            if error <= 1:
                continue
            if kind == "op":
                ours = run_minispice(_starting_from(text, want["op"]))
                theirs = run_ngspice(f"{_starting_from(text, got['op'])}{TIGHT}\n.end\n", folder)
                pairs = (theirs, got), (want, ours)
                if theirs and all(distance(kind, a[kind], b[kind])[0] <= 1 for a, b in pairs):
                    return SEVERAL
            if kind == "tran":
                resting = run_minispice(f"{text}\n.options stability=0")
                if distance(kind, want[kind], resting[kind])[0] <= 1:
                    return LEFT
            if not (usual and tight) or distance(kind, tight[kind], usual[kind])[0] > 0.5:
                return UNSURE
            return f"DIFFERS: {name} in {kind}, by {error:.1f} times the limit"
    return AGREES


def campaign(count: int, seed: int) -> bool:
    tally: Counter[str] = Counter()
    seeds = range(seed, seed + count)
    with ProcessPoolExecutor() as pool:
        for number, said in zip(seeds, pool.map(verdict, seeds, chunksize=10), strict=True):
            is_fault = said.startswith(("FAILS", "DIFFERS"))
            tally["are faults" if is_fault else said] += 1
            if is_fault:
                print(f"circuit {number} {said}", flush=True)
    for said, number in tally.most_common():
        print(f"{number:6,} {said}")
    print(f"{count:,} random circuits, {tally['are faults']} faults")
    return not tally["are faults"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--show", type=int, metavar="N", help="print circuit N, and do no more")
    arguments = parser.parse_args()
    if arguments.show is not None:
        print(circuit(arguments.show))
        return 0
    return 0 if campaign(arguments.count, arguments.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
