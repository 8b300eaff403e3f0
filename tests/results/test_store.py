import os
import pickle

import numpy as np
import pytest

import minispice
from minispice.results.store import RowStore

ROWS = np.arange(900_000.0).reshape(-1, 3)


def filled(store, rows=ROWS):
    for start in range(0, len(rows), 7001):
        store.append(rows[start : start + 7001])
    return store


@pytest.mark.parametrize("spools", [False, True])
def test_rows_come_back_as_they_went_in(spools, tmp_path):
    store = filled(RowStore(3, spool=tmp_path if spools else None))
    assert (store._file is not None) == spools
    assert np.array_equal(np.concatenate([*store.chunks()]), ROWS)
    assert np.array_equal(store.column(1), ROWS[:, 1])
    assert np.array_equal(pickle.loads(pickle.dumps(store)).rows(), ROWS)
    assert not store.column(1).flags.writeable
    if os.name == "nt":  # where a temporary file keeps its name until it is closed
        del store
    assert os.listdir(tmp_path) == []


def test_an_interrupt_while_spooling_loses_and_repeats_nothing(tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    store = filled(RowStore(3, spool=tmp_path), ROWS[:-10])
    monkeypatch.setattr(store._file, "flush", interrupt)
    with pytest.raises(KeyboardInterrupt):
        store.append(ROWS[-10:])
    monkeypatch.undo()
    assert np.array_equal(store.rows(), ROWS)


def test_a_full_disk_is_an_error(tmp_path, full_disk):
    with pytest.raises(minispice.Error, match="cannot keep the results"), full_disk():
        filled(RowStore(3, spool=tmp_path))
