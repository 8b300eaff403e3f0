import pytest

from minispice.errors import closest


@pytest.mark.parametrize("typed", ["nod31234", "mode31234", "node31234x"])
def test_a_name_is_suggested_from_among_very_many(typed):
    assert closest(typed, (f"node{k}" for k in range(40_000))) == "node31234"
