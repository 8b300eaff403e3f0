"""ngspice as the reference: runs it, reads rawfiles, and says how far two results are apart."""

from __future__ import annotations

import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Vectors by name. The axis, if there is one, comes first.
Plot = dict[str, NDArray[Any]]

#: The relative error up to which two results agree.
LIMITS = {"op": 0.005, "dc": 0.005, "ac": 0.01, "tran": 0.02}
_KINDS = {"Operating": "op", "DC": "dc", "AC": "ac", "Transient": "tran"}


def ngspice_command(deck: Path, raw: Path) -> list[str]:
    if not shutil.which("ngspice"):
        sys.exit("this needs ngspice on the PATH")
    return ["ngspice", "-n", "-b", "-r", str(raw), str(deck)]


def run_ngspice(text: str, folder: Path, seconds: float = 20) -> dict[str, Plot]:
    """The results by kind of analysis; none at all if ngspice gives up on any."""
    deck, raw = folder / "reference.cir", folder / "reference.raw"
    deck.write_text(text)
    raw.unlink(missing_ok=True)
    try:
        done = subprocess.run(ngspice_command(deck, raw), capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return {}
    failed = done.returncode or b"aborted" in done.stderr or not raw.exists()
    return {} if failed else read_raw(raw)


def read_raw(path: Path) -> dict[str, Plot]:
    plots, data = {}, path.read_bytes()
    while data:
        head, _, data = data.partition(b"Binary:\n")
        text = head.decode()
        fields = dict(re.findall(r"^(\w[\w. ]*): *(.*?) *$", text, re.MULTILINE))
        names = re.findall(r"^\t\d+\t(\S+)", text, re.MULTILINE)
        dtype = complex if fields["Flags"] == "complex" else float
        values = np.frombuffer(data, dtype, int(fields["No. Points"]) * len(names))
        data = data[values.nbytes :]
        columns = values.reshape(-1, len(names)).T
        plots[_KINDS[fields["Plotname"].split()[0]]] = dict(zip(names, columns, strict=True))
    return plots


def distance(kind: str, want: Plot, got: Mapping[str, Any]) -> tuple[float, str]:
    """The worst error of any node voltage, as a multiple of the limit, and that voltage's name."""
    axes = [next(iter(plot.values())).real for plot in (want, got)]
    worst = 0.0, ""
    for name in (name for name in want if re.fullmatch(r"v\(\w+\)", name)):
        a, b = want[name], got[name]
        if kind == "tran":
            grid = np.linspace(axes[0][0], axes[0][-1], 20_000)
            a, b = np.interp(grid, axes[0], a), np.interp(grid, axes[1], b)
            error = np.sqrt(np.mean((a - b) ** 2)) / (np.ptp(a) + 0.05 * abs(a).max() + 1e-3)
        else:
            if len(b) < len(a):  # a sweep reaches reltol past its stop, so `got` may have more
                return np.inf, name
            b = b[: len(a)]
            floor = 1e-3 * abs(a).max() + (1e-6 if kind == "ac" else 1e-3)
            error = np.max(abs(a - b) / (abs(a) + floor))
        worst = max(worst, (float(error) / LIMITS[kind], name))
    return worst
