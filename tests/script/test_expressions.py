import cmath
import math

import numpy as np
import pytest
from pytest import approx


@pytest.mark.parametrize(
    ("text", "value"),
    [  # as ngspice 39 prints them
        ("1 + 2 * 3", 7),
        ("2^3^2", 512),
        ("(-2^2)", -4),
        ("7.5%2", 1),
        ("1k / 4", 250),
        ("sqrt(-4)", 2j),
        ("(1,2) * i", -2 + 1j),
        ("log(10)", 2.302585),
        ("log10(1k)", 3),
        ("db(100)", 40),
        ("3 gt 2 and not 0", 1),
        ("1 = 2 or 2 le 1", 0),
        ("(2 > 1) ? 5 : 6", 5),
        ("nint(2.5)", 2),
        ("boltz * (27 - kelvin) / echarge", 0.02586493),
        ("vector(5)[3]", 3),
        ("mean(vector(9)[2,4])", 3),
        ("vector(9)[4,2][0]", 4),
        ("stddev(vector(5))", 1.581139),
        ("avg(vector(5))[3]", 1.5),
        ("length(unitvec(7))", 7),
        ("vecmax(norm(vector(5)))", 1),
    ],
)
def test_values(script, text, value):
    assert script(f"print {text}").values == [approx(value, rel=1e-6)]


def test_every_name_of_a_vector(script):
    names = 'out v(out) V(OUT) op1.out op.v(out) v(in,out) "out" v(out,0)'
    assert script(f"op|print {names}").values == [1] * 8
    names = "i(v1) v1#branch op1.v1#branch (-i(r1)) (-@r2[i])"
    assert script(f"op|print {names}").values == approx([-0.5e-3] * 5)


def test_schematic_names(script):
    circuit = "v1 /in 0 3\nr1 /in Net-(R1-Pad2) 1k\nr2 Net-(R1-Pad2) $N_0001 1k\nr3 $N_0001 0 1k"
    outcome = script('op|print /in 2*"/in" v(Net-(R1-Pad2)) v($N_0001)', circuit)
    assert outcome.values == approx([3, 6, 2, 1])


def test_a_node_hides_a_constant_even_if_it_was_not_saved(script):
    assert script("op|print c", "v1 c 0 5\nr1 c e 1\nr2 e 0 1\n.save v(e)").values == [5]


def test_ac_parts_and_degrees(script):
    gain = 0.5 / (1 + 2j * math.pi * 100 * 1e-3)
    lines = """ac lin 1 100 100|print out vm(out) vdb(out) vp(out)
    set units=degrees|print vp(out) cos(60)"""
    phase = cmath.phase(gain)
    wanted = [gain, abs(gain), 20 * math.log10(abs(gain)), phase, math.degrees(phase), 0.5]
    assert script(lines).values == approx(wanted, rel=1e-6)


def test_calculus_along_the_scale(script):
    lines = "dc v1 0 2 0.1|print deriv(in^2)[5] integ(out)[20]"
    assert script(lines).values == approx([1, 1])
    delay = 1e-3 / (1 + (2 * math.pi * 100 * 1e-3) ** 2)
    assert script("ac lin 3 99 101|print group_delay(out)[1]").values == [approx(delay, rel=1e-4)]


def test_let_copies_and_assigns_elements(script):
    lines = "let a = vector(4)|let b = a|let a[1] = 9|let a[2:3] = i|print a[1] b[1] a[3]"
    assert script(lines).values == [9, 1, 1j]


def test_let_does_not_change_the_result(script):
    outcome = script("dc v1 0 2 1|let out[1] = 7|let in = in * 2|print out[1] in[1]")
    assert outcome.values == [7, 2]
    assert outcome.run.dc["v(out)"] == approx([0, 0.5, 1])


def test_a_vector_made_before_any_analysis_is_seen_from_all(script):
    lines = "let n = 0|op|let n = n + 1|let own = 5|op|let n = n + 1|print n op1.own|print own"
    outcome = script(lines, warns=True)
    assert outcome.values == [2, 5]
    assert "write op1.own" in outcome.warnings[0]


def test_parameters_are_constants(script):
    assert script("print low twice", more=".csparam twice={2*low}").values == [2e3, 4e3]


def test_define(script):
    lines = "define par(a, b) a*b/(a+b)|define half(x) par(x, x)|print half(10)"
    assert script(lines).values == [5]
    assert "calls itself" in script("define f(x) f(x)|print f(1)", warns=True).warnings[0]


@pytest.mark.parametrize(
    ("settings", "values"),
    [
        ("values 1 -2 (1+2)", [1, -2, 3]),
        ("start=0 stop=0.3 step=0.1", [0, 0.1, 0.2, 0.3]),
        ("start = 2 stop = 0 step = 1", [2, 1, 0]),
        ("lin=3 center=5 span=2", [4, 5, 6]),
        ("start=1 stop=1k dec=1", [1, 10, 100, 1000]),
        ("start=1 stop=4 log=3", [1, 2, 4]),
    ],
)
def test_compose(script, settings, values):
    (table,) = script(f"compose x {settings}|print x").shown
    assert table.result["x"] == approx(values)


def test_random_numbers_have_their_distributions_and_repeat(script):
    lines = "let n = vector(40k)|print stddev(sgauss(n)) mean(sunif(n)^2) mean(rnd(n*0+4))"
    first = script(lines).values
    assert first == approx([1, 1 / 3, 1.5], rel=0.02)
    assert script(lines).values == first != script(f"setseed 7|{lines}").values


def test_a_minus_between_two_is_a_difference_and_says_so(script):
    outcome = script("op|print in -out", warns=True)
    assert outcome.values == [1]
    assert script("op|print in - out (-out) in * -2").values == [1, -1, -4]


def test_unlike_lengths_warn(script):
    outcome = script("print (vector(3) + vector(5))[4]", warns=True)
    assert outcome.values == [6]


def test_interpolate(script):
    outcome = script("dc v1 0 2 1|dc v1 0 2 0.25|print interpolate(dc1.out)")
    assert outcome.shown[0].result["interpolate(dc1.out)"] == approx(np.linspace(0, 1, 9))


def test_wildcards(script):
    outcome = script("op|alter v1 4|op|print all.out|print 2*op1.allv")
    names = [line.partition(" =")[0] for line in outcome.lines]
    assert names == ["op1.out", "op2.out", "2*op1.v(in)", "2*op1.v(out)"]
    assert outcome.values == [1, 2, 4, 2]
