"""An ideal amplifier with positive feedback has three solutions, and must keep to the right one."""

import numpy as np
import pytest

import minispice

LAWS = [
    "12*tanh(1e4*v(p,c))",
    "limit(1e5*v(p,c),-12,12)",
    "table(v(p,c),-1m,-12,1m,12)",
    "max(-12,min(12,1e5*v(p,c)))",
    "24/pi*atan(1e4*v(p,c))",
    "if(v(p,c)>0,12,-12)",
]
TRIGGER = "t\ne1 o 0 value={{{}}}\nr1 o p 10k\nr2 p 0 10k\n"


def flips(axis, output):
    return axis[1:][np.diff(np.sign(output)) != 0]


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("uic", [False, True])
def test_a_relaxation_oscillator_has_its_period(law, uic):
    circuit = minispice.parse(TRIGGER.format(law) + "r3 o c 10k\nc1 c 0 100n\n.ic v(c)=7")
    tran = circuit.tran(1e-4, 1e-2, uic=uic)
    halves = np.diff(flips(tran["time"], tran["v(o)"]))[-7:]
    assert halves == pytest.approx([1e-3 * np.log(3)] * 7, rel=0.015)
    assert abs(tran["v(o)"]).max() < 12 * (1 + 3e-3)  # reltol, of two terms and of the update


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_swept_trigger_flips_once_at_its_far_threshold(law, direction):
    circuit = minispice.parse(TRIGGER.format(law) + "vc c 0 0")
    sweep = circuit.dc("vc", -9.01 * direction, 9 * direction, 0.1 * direction)
    assert flips(sweep["vc"], sweep["v(o)"]) == pytest.approx([6.09 * direction], abs=0.11)
