"""The transfer function against closed forms and ngspice."""

import math
import pickle

import pytest

import minispice

NAMES = "transfer_function", "input_impedance", "output_impedance"
LADDER = "r1 in out 1k\nr2 out sense 3k\nvs sense 0 0\nc1 out floats 1u\n"


@pytest.mark.parametrize(
    ("source", "output", "expected"),
    [
        ("v1 in 0 1", "v(out)", (0.75, 4e3, 750)),
        ("v1 in 0 1", "v(out,in)", (-0.25, 4e3, 750)),
        ("v1 in 0 1", "i(vs)", (1 / 4e3, 4e3, 4e3)),
        ("v1 in 0 1", "i(r1)", (1 / 4e3, 4e3, 4e3)),
        ("v1 in 0 1 rser=4k m=2", "v(out)", (0.5, 6e3, 1500)),
        ("i1 0 in 1m", "v(out)", (3e3, 4e3, 3e3)),
        ("i1 0 in 1m m=2", "v(out)", (6e3, 4e3, 3e3)),
        ("v1 gate 0 1\ne1 in 0 gate 0 2", "v(out)", (1.5, math.inf, 750)),
        ("v1 in 0 1\nr3 out 0 750 ac=1", "v(out)", (0.375, 1600, 375)),
    ],
)
def test_ladder(source, output, expected):
    result = minispice.parse(f"ladder\n{LADDER}{source}").tf(output, source[:2])
    assert [result[name] for name in NAMES] == pytest.approx(expected)


def test_amplifier_agrees_with_ngspice():
    runs = minispice.parse("""common emitter
        vcc vcc 0 12
        vin in 0 0.9
        rb in b 1k
        rc vcc c 4.7k
        re e 0 220
        q1 c b e qn
        .model qn npn is=1e-15 bf=100 vaf=80
        .tf v(c) vin""").run()
    ngspice = {
        "transfer_function": -17.78382,
        "vin#input_impedance": 27506.276,
        "output_impedance_at_v(c)": 4666.2714,
    }
    assert runs.to_dict()["runs"][0]["tf"] == pytest.approx(ngspice, rel=1e-5)
    assert pickle.loads(pickle.dumps(runs.tf))["input_impedance"] == runs.tf["vin#input_impedance"]


@pytest.mark.parametrize(
    ("card", "reason"),
    [
        (".tf v1", "needs an output"),
        (".tf v(out)", "needs an input source"),
        (".tf v(out) r1", "not a V or I source"),
        (".tf v(uot) v1", "no node 'uot'"),
        (".tf v(out) v1 vs", "only an output and a source"),
    ],
)
def test_bad_cards(card, reason):
    with pytest.raises(minispice.NetlistError, match=f":7:.*{reason}"):
        minispice.parse(f"ladder\n{LADDER}v1 in 0 1\n{card}").run()
