"""The points of a piecewise-linear source, from the data file that `PWL FILE=` names."""

from __future__ import annotations

import itertools
import operator
import re
from pathlib import Path

from minispice.errors import NetlistError, Place, Warnings, listed
from minispice.netlist.cards import SourceFile
from minispice.netlist.datafile.cells import parse_cell, split_header
from minispice.netlist.datafile.rows import lines_of, netlist_words
from minispice.netlist.datafile.table import Column, DataTable
from minispice.netlist.numbers import number

_TIME = re.compile(r"t$|.*(time|zeit|temps|tiempo|tempo)", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"(index|sample|sequence|seq|point|row|id|no|nr|n)s?\.?|#", re.IGNORECASE)
#: A parenthesis or a SPICE suffix shows that a person typed the points, as in a netlist.
_SPICE_SYNTAX = re.compile(r"\(|\d[kmuµnpf]", re.IGNORECASE)
#: Two whole numbers, or else one number with a decimal comma.
_PAIR_OR_DECIMAL = re.compile(r"\s*[-+]?\d+,\d+(e[-+]?\d+)?\s*", re.IGNORECASE)


def read_points(
    source: SourceFile, wanted: str | None, place: Place, warnings: Warnings
) -> list[float]:
    """Times and values alternately. The card at `place` may name the values' column, `wanted`."""
    is_pairs = not wanted and _has_lists_of_pairs(source, warnings)
    table = DataTable(source, warnings, row_length=2 if is_pairs else 0)
    if not table.rows:
        raise NetlistError(f"there are no points in '{Path(source.name).name}'", place)
    if len(table.columns) < 2:
        help = "each row holds a time and a value"
        raise NetlistError("PWL needs a value for every time", table.rows[0].place(), help)
    if not table.header and _may_be_one_column(source, table):
        message = "the comma is read as separating time and value, but may be a decimal comma"
        help = "add a column of times; or if these are two columns, head them 'time,value'"
        warnings.add(message, table.rows[0].place(), help)
    time = _time_column(table, warnings)
    split = table.columns.index(time)
    others = table.columns[split + 1 :] + table.columns[:split]  # those after the time come first
    value = _find_column(others, wanted, place) if wanted else others[0]
    unused = [*others[1:], *table.text_columns]
    if not wanted and (unused or value.position < time.position):
        message = f"the times are {time.title} and the values {value.title}"
        message += f", so nothing uses {listed(c.title for c in unused)}" if unused else ""
        help = f"choose the values with COLUMN={value.position + 1} after the file's name"
        warnings.add(message, (table.header or table.rows[0]).place(), help)
    if value.unit and value.unit.base == "s":
        message = f"{value.title} is in {value.unit_text}, but is taken for the source's value"
        warnings.add(message, (table.header or table.rows[0]).place(value.position))
    return [*itertools.chain(*zip(_times(table, time, warnings), table.values(value), strict=True))]


def _has_lists_of_pairs(source: SourceFile, warnings: Warnings) -> bool:
    """Whether a line of more than two numbers holds more points, as in a netlist, or columns."""
    lines = [(line, text) for line, text, is_comment in lines_of(source) if not is_comment]
    lines = [(line, text) for line, text in lines if netlist_words(text)]
    if lines and not any(map(parse_cell, header := netlist_words(lines[0][1]))):
        lines = lines[1:] if len(header) <= 2 else []
    lengths = {len(netlist_words(text)) for _, text in lines}
    if lengths <= {2} or any(length % 2 for length in lengths):
        return False
    whole = "\n".join(text for _, text in lines)
    words, is_spice = netlist_words(whole.lower()), _SPICE_SYNTAX.search(whole)
    if not all(map(parse_cell, words)) or (not is_spice and _has_decimal_commas(whole)):
        return False
    times = [0.0] * (len(words) // 2)
    for k, word in enumerate(words[::2]):
        times[k] = (number(word) or 0.0) + (times[k - 1] if k and word[0] == "+" else 0.0)
    # Two points at one time are a step, but a third would be of no use.
    is_in_order = times == sorted(times) and all(map(operator.lt, times, times[2:]))
    if is_in_order and len(lengths) == 1 and len(lines) > 1 and not is_spice:
        line, text = lines[0]
        message = f"each line is read as {max(lengths) // 2} points, and not as one row of columns"
        place = Place(source.name, line + 1, 1, len(text), text)
        warnings.add(message, place, "put each point in parentheses, or choose with COLUMN=2")
    return is_in_order or (bool(is_spice) and len(lengths) > 1)


def _has_decimal_commas(text: str) -> bool:
    """True if another delimiter already splits the text into numbers, or for a form like 1,05."""
    cells = re.split(r"[;\t|\n]", text)
    is_divided = "," in text and len(cells) > text.count("\n") + 1
    if is_divided and all(parse_cell(word.strip()) for word in cells if word.strip()):
        return True
    return re.search(r",0\d", text) is not None


def _may_be_one_column(source: SourceFile, table: DataTable) -> bool:
    """`1,5` is a point, unless the file has a lone heading, a form like 1,05, or a time thrice."""
    texts = {line: text for line, text, is_comment in lines_of(source) if not is_comment}
    rows = [texts[row.line] for row in table.rows]
    if not all(map(_PAIR_OR_DECIMAL.fullmatch, rows)):
        return False
    heading, _ = split_header(texts.get(table.rows[0].line - 1, "").strip())
    times = [row.cells[0] for row in table.rows]
    has_time_thrice = any(map(operator.eq, times, times[2:]))
    return heading.isidentifier() or has_time_thrice or _has_decimal_commas("\n".join(rows))


def _time_column(table: DataTable, warnings: Warnings) -> Column:
    """The first column whose header names a time or has seconds, or else the first of all."""

    def is_time(column: Column) -> bool:
        return bool(_TIME.match(column.name) or (column.unit and column.unit.base == "s"))

    time = next(filter(is_time, table.columns), None)
    if not time and (text := next(filter(is_time, table.text_columns), None)):
        message = f"the times of {text.title} are not numbers"
        raise NetlistError(message, table.rows[0].place(text.position), "give them in seconds")
    time = time or table.columns[0]
    if _ROW_NUMBER.fullmatch(time.name) or (time.unit and time.unit.base != "s"):
        message = f"{time.title} is taken for the time in seconds, though its heading is no time"
        warnings.add(message, (table.header or table.rows[0]).place(time.position))
    return time


def _find_column(columns: list[Column], wanted: str, place: Place) -> Column:
    by_number = (column for column in columns if str(column.position + 1) == wanted)
    by_name = (column for column in columns if column.name.lower() == wanted)
    if (found := next(itertools.chain(by_number, by_name), None)) is None:
        help = f"the values are in {listed(column.title for column in columns)}"
        raise NetlistError(f"the file has no column '{wanted}' of values", place, help)
    return found


def _times(table: DataTable, column: Column, warnings: Warnings) -> list[float]:
    """As in LTspice, a time with + is relative, unless an instrument has signed every number."""
    times = table.values(column)
    words = [row.cells[column.position] for row in table.rows]
    relative = [k for k in range(1, len(words)) if words[k][0] == "+"]
    are_signed = all(word[0] in "+-" for word, time in zip(words, times, strict=True) if time)
    is_rising = all(earlier < later for earlier, later in itertools.pairwise(times))
    if relative and are_signed and is_rising and not any(map(_SPICE_SYNTAX.search, words)):
        if words[0][0] in "+-" and "e" in words[0].lower():
            relative = []
        elif any(times[k - 1] for k in relative):
            message = "a time with a + counts from the point before, as in LTspice"
            help = "remove the signs if the times count from zero"
            warnings.add(message, table.rows[relative[0]].place(column.position), help)
    for k in relative:
        times[k] += times[k - 1]
    for row, (earlier, later) in zip(table.rows[1:], itertools.pairwise(times), strict=True):
        if later < earlier:
            message = f"the times of PWL go backwards, from {earlier:g} to {later:g}"
            raise NetlistError(message, row.place(column.position))
    return times
