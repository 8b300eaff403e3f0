"""Results as .raw, .csv and .npz files. Each is written a chunk at a time."""

from __future__ import annotations

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from minispice import arguments
from minispice.arguments import PathName
from minispice.errors import NetlistError
from minispice.output import is_special, replacing
from minispice.results.dataset import (
    PLOT_NAMES,
    RAW_SWEEP_NAMES,
    ROOTS,
    Dataset,
    is_geometric,
    tabulated,
)
from minispice.results.runs import ResultAtPoint
from minispice.results.store import Rows, RowStore

_RAW_TYPES = {"V": "voltage", "A": "current", "s": "time", "Hz": "frequency", "°C": "temp-sweep"}
_RAW_TYPES |= {"Ω": "impedance", "V/√Hz": "voltage-density", "A/√Hz": "current-density"}
#: The memory for turning rows into columns, for a .npz file.
_GATHERED_BYTES = 1 << 24
_VALUES_AT_A_TIME = 50_000

Writer = Callable[[IO[bytes], str, Sequence[ResultAtPoint]], None]


def writer_for(path: PathName) -> Writer:
    extension = arguments.path(path).suffix.lower()
    if extension not in _WRITERS and not is_special(Path(path)):
        raise NetlistError(f"cannot tell the format of {path}", help="end it in .raw, .csv or .npz")
    return _WRITERS.get(extension, write_raw)


def write(path: PathName, title: str, results: Sequence[ResultAtPoint]) -> None:
    writer = writer_for(path)
    with replacing(path) as file:
        writer(file, title, list(with_totals(results)))


def with_totals(results: Sequence[ResultAtPoint]) -> Iterator[ResultAtPoint]:
    """Each result, followed by its totals as a plot of their own, as ngspice writes noise."""
    for result, point in results:
        yield ResultAtPoint(result, point)
        if (kind := f"{result.kind} totals") in PLOT_NAMES and result.totals:
            columns = {name: (value, result.unit(name)) for name, value in result.totals.items()}
            yield ResultAtPoint(Dataset(kind, *tabulated(columns, has_axis=False)), point)


def _with_vectors(results: Sequence[ResultAtPoint]) -> list[ResultAtPoint]:
    """Leaves out empty results: those of a circuit with only ground, or with no poles or zeros."""
    return [item for item in results if len(item.result)]


def _heading(item: ResultAtPoint) -> str:
    point = "".join(f" {name}={value:.12g}" for name, value in item.point.items())
    return f"{point} (partial)" if item.result.partial else point


def write_raw(file: IO[bytes], title: str, results: Sequence[ResultAtPoint]) -> None:
    """SPICE3's binary rawfile, with a plot for each result."""
    file.writelines(raw_plots(title, results))


def raw_plots(
    title: str, results: Sequence[ResultAtPoint], in_ascii: bool = False
) -> Iterator[bytes]:
    for item in _with_vectors(results):
        yield raw_heading(title, item, item.result.title)
        yield from raw_values(item.result.store, in_ascii)


def raw_heading(
    title: str, item: ResultAtPoint, plot_name: str, lengths: Mapping[int, int] = {}
) -> bytes:
    """`lengths` are the true ones of any columns that end in padding."""
    result, store = item.result, item.result.store
    lines = [
        f"Title: {title}{_heading(item)}",
        f"Date: {time.asctime()}",
        f"Plotname: {plot_name}",
        f"Flags: {'complex' if store.is_complex else 'real'}",
        f"No. Variables: {store.width}",
        f"No. Points: {store.length}",
        # Other readers tell the dialect from this line. ngspice runs it, so it is a comment.
        "Command: * written by minispice in the format of ngspice",
        "Variables:",
    ]
    for column, (name, unit) in enumerate(result.columns.units.items()):
        if column == 0 and result.kind == "dc":
            name = RAW_SWEEP_NAMES.get(unit, name)
        kind = _RAW_TYPES.get(unit, "notype")
        grid = "\tgrid=3" if column == 0 and _is_logarithmic(result) else ""
        dims = f" dims={lengths[column]}" if column in lengths else ""
        lines.append(f"\t{column}\t{name.replace(' ', '')}\t{kind}{grid}{dims}")
    return "\n".join([*lines, ""]).encode("utf-8", "replace")


def raw_values(store: RowStore, in_ascii: bool, point_format: str = "{}\t{}") -> Iterator[bytes]:
    """In text, a point is its index and a line for each value. ngspice spaces those in two ways."""
    if not in_ascii:
        yield b"Binary:\n"
        for chunk in store.chunks():
            for rows in _in_blocks(chunk):
                yield rows.astype(rows.dtype.newbyteorder("<"), copy=False).tobytes()
        return
    yield b"Values:\n"
    lines = ("\t%.15e,%.15e\n" if store.is_complex else "\t%.15e\n") * store.width
    indices = itertools.count()
    for chunk in store.chunks():
        for rows in _in_blocks(chunk):
            reals = rows.view(float) if store.is_complex else rows + 0.0  # never −0.0
            points = (point_format.format(next(indices), lines % tuple(r)) for r in reals.tolist())
            yield "".join(points).encode()


def _in_blocks(rows: Rows) -> Iterator[Rows]:
    """Few enough at a time that a copy of them, or their text, is small."""
    step = max(_VALUES_AT_A_TIME // rows.shape[1], 1)
    for start in range(0, len(rows), step):
        yield np.ascontiguousarray(rows[start : start + step])


def _is_logarithmic(result: Dataset) -> bool:
    is_spectrum = result.kind in ("ac", "noise", "stb") and result.axis == "frequency"
    return is_spectrum and is_geometric(result["frequency"])


def _cell(text: str) -> str:
    """A CSV heading: quoted if need be, and escaped if a spreadsheet would run it as a formula."""
    text = "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return '"' + text.replace('"', '""') + '"' if any(c in text for c in ',;"') else text


def write_csv(file: IO[bytes], _title: str, results: Sequence[ResultAtPoint]) -> None:
    """One table for each kind of result, with an empty line between them.

    The runs of a sweep share a table, and their points are its first columns.
    """
    tables: dict[tuple[Any, ...], list[ResultAtPoint]] = {}
    repeats: Counter[Any] = Counter()
    for item in _with_vectors(results):
        layout = item.result.kind, _csv_header(item)
        # An analysis that one run does twice has two tables, as no column would tell them apart.
        repeats[key := (layout, *item.point.values())] += 1
        tables.setdefault((layout, repeats[key]), []).append(item)
    for number, items in enumerate(tables.values()):
        gap = "\n" if number else ""
        file.write(f"{gap}{','.join(map(_cell, _csv_header(items[0])))}\n".encode())
        for item in items:
            for rows in _csv_rows(item):
                file.write("".join(",".join(map(repr, row)) + "\n" for row in rows).encode())


def _csv_header(item: ResultAtPoint) -> tuple[str, ...]:
    result = item.result
    names = [*item.point, result.family.name] if result.family else [*item.point]
    for name in result:
        is_complex = result.store.is_complex and name != result.axis
        names += [f"re({name})", f"im({name})"] if is_complex else [name]
    return (*names, "partial") if result.partial else tuple(names)


def _csv_rows(item: ResultAtPoint) -> Iterator[list[list[float]]]:
    """Blocks of real rows, with the columns of `_csv_header`."""
    result, done = item.result, 0
    for chunk in result.store.chunks():
        for rows in _in_blocks(chunk):
            if rows.dtype.kind == "c":  # the axis has no imaginary part
                rows = np.delete(rows.view(float), [1] if result.axis else [], axis=1)
            before = [np.full(len(rows), value) for value in item.point.values()]
            if family := result.family:
                before.append(family.values[(done + np.arange(len(rows))) // family.points_each])
            after = [np.ones(len(rows))] if result.partial else []
            done += len(rows)
            yield np.column_stack([*before, rows, *after]).tolist()


def write_npz(file: IO[bytes], _title: str, results: Sequence[ResultAtPoint]) -> None:
    """An array for each vector. Among several results its name begins 'tran/', 'tran2/', ..."""
    import zipfile

    counts: Counter[str] = Counter()
    main = [item for item in results if not item.result.kind.endswith(" totals")]
    with zipfile.ZipFile(file, "w") as archive:

        def add(name: str, shape: tuple[int, ...], dtype: Any, chunks: Any) -> None:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(entry, header)
                for chunk in chunks:
                    entry.write(np.asarray(chunk, dtype).tobytes())

        for result, point in main:
            kind, store = result.kind, result.store
            counts[kind] += 1
            prefix = f"{kind}{counts[kind] if counts[kind] > 1 else ''}/" if len(main) > 1 else ""
            shape = (store.length,) if result.axis else ()
            for name, parts in zip(result, _columns(store), strict=True):
                if name == result.axis:
                    add(prefix + name, shape, float, (part.real for part in parts))
                else:
                    add(prefix + name, shape, store.dtype, parts)
            if result.kind == "pz":
                for name in ROOTS:
                    add(prefix + name, result[name].shape, complex, [result[name]])
            if result.family:
                add(prefix + result.family.name, shape, float, [result[result.family.name]])
            scalars = {f"point/{name}": value for name, value in point.items()} | result.totals
            if result.partial:
                scalars["partial"] = 1.0
            for name, value in scalars.items():
                add(prefix + name, (), float, [value])


def _columns(store: RowStore) -> Iterator[Iterable[Any]]:
    """Each column, as a series of arrays. A pass over the rows gathers as many as fit."""
    batch = _GATHERED_BYTES // (max(store.length, 1) * store.dtype.itemsize)
    for start in range(0, store.width, max(batch, 1)):
        if batch <= 1:
            yield (chunk[:, start] for chunk in store.chunks())
        else:
            parts = [chunk[:, start : start + batch].T.copy() for chunk in store.chunks()]
            for k in range(min(batch, store.width - start)):
                yield (part[k] for part in parts)
            parts.clear()


_WRITERS: dict[str, Writer] = {".raw": write_raw, ".csv": write_csv, ".npz": write_npz}
