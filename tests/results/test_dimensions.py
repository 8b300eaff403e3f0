import pytest

import minispice

UNITS = {
    "V(OUT)": "V",
    "out": "V",
    "v(in,out)": "V",
    "v(in) - v(out)": "V",
    "-i(v1)": "A",
    "v1#branch": "A",
    "abs(i(r1))": "A",
    "im(v(out))": "V",
    "vdb(out)": "dB",
    "db(v(out) / v(in))": "dB",
    "vp(out)": "rad",
    "deg(ph(v(out)))": "°",
    "v(out) * i(r1)": "W",
    "v(in) / i(v1)": "Ω",
    "frequency": "Hz",
    "v(out) / 50": "",
    "v(out) + i(v1)": "",
    "v(out) / v(in)": "",
    "(": "",
}


@pytest.mark.parametrize("name", UNITS)
def test_the_unit_of_an_expression(name):
    result = minispice.parse("Divider\nv1 in 0 ac 1\nr1 in out 1k\nr2 out 0 1k\n").ac(1, 10)
    assert result.unit(name) == UNITS[name]
