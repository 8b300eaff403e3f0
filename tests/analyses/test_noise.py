import numpy as np
import pytest
from pytest import approx as close
from scipy.constants import e, k

import minispice

KT = k * 300.15
DIVIDER = "divider\nv1 in 0 ac 1\nr1 in out 3k\nr2 out 0 1k\n"
DIODE = "diode\ni1 0 a 1m\nd1 a 0 dm\n.model dm d\n.options reltol=1e-7\n"


def approx(expected, rel=1e-5):
    """Noise is far below the default absolute tolerance."""
    return close(expected, rel=rel, abs=0)


def test_a_divider_with_its_totals_and_shares():
    from_card = minispice.parse(DIVIDER + ".noise v(out) v1 dec 3 10 10k").run().noise
    for result in (from_card, minispice.parse(DIVIDER).noise("V(OUT)", "V1", 10, 1e4, 3)):
        density = np.sqrt(4 * KT * 750)
        assert result["frequency"] == approx(np.logspace(1, 4, 10))
        assert result["onoise_spectrum"] == approx(density)
        assert result["inoise_spectrum"] == approx(4 * density)
        assert result["onoise_r1"] == approx(density / 2)
        assert result["onoise_r2_thermal"] == approx(density * np.sqrt(0.75))
        total = density * np.sqrt(9990)
        assert result.totals == approx(
            {
                "onoise_total": total,
                "inoise_total": 4 * total,
                "onoise_total_r1": total / 2,
                "onoise_total_r2": total * np.sqrt(0.75),
            }
        )


@pytest.mark.parametrize("each_decade", [50, 5000], ids=["one block", "several blocks"])
def test_a_capacitor_holds_kt_over_c(each_decade):
    circuit = minispice.parse("rc\nv1 in 0 0\nr1 in out 1k\nc1 out 0 1n")
    result = circuit.noise("v(out)", "v1", 1, 1e10, each_decade)
    assert result.totals["onoise_total"] == approx(np.sqrt(KT / 1e-9), rel=2e-4)
    assert result.totals["inoise_total"] == approx(np.sqrt(4e3 * KT * (1e10 - 1)))


def test_thermal_noise_follows_temperature_and_copies():
    circuit = minispice.parse("r\ni1 0 a 0\nr1 a 0 4k m=4").with_values(temp=127)
    result = circuit.noise("v(a)", "i1", 1, 10)
    assert result["onoise_spectrum"] == approx(np.sqrt(4 * k * 400.15 * 1e3))
    assert result["inoise_spectrum"] == approx(np.sqrt(4 * k * 400.15 / 1e3))
    assert (result.unit("onoise_spectrum"), result.unit("inoise_spectrum")) == ("V/√Hz", "A/√Hz")


def test_shot_and_flicker_noise_integrate_exactly_on_a_coarse_grid():
    circuit = minispice.parse(DIODE).with_values({"dm.kf": 1e-14, "dm.af": 1.2})
    result = circuit.noise("v(a)", "i1", 1, 1e6, points_per_decade=1)
    shot, flicker = 2 * e * 1e-3, 1e-14 * 1e-3**1.2
    assert result["inoise_spectrum"] == approx(np.sqrt(shot + flicker / result["frequency"]))
    total = np.sqrt(shot * (1e6 - 1) + flicker * np.log(1e6))
    assert result.totals["inoise_total"] == approx(total)
    assert result.totals["onoise_total_d1"] == approx(total * KT / e / 1e-3)


def test_a_transistor_stage():
    deck = "stage\nvcc vcc 0 10\nvs s 0 0.7\nrs s b 1k\nrc vcc c 2k\nq1 c b 0 qn\n"
    circuit = minispice.parse(deck + ".model qn npn is=1e-15 bf=100\n.options reltol=1e-7")
    q, result = circuit.op().devices["q1"], circuit.noise("v(c)", "vs", 1, 10)
    transfer = q.gm * 2e3 / (1 / 1e3 + 1 / q.rpi)  # from a current into the base
    shares = {
        "rs": 4 * KT / 1e3 * transfer**2,
        "rc": 4 * KT * 2e3,
        "q1_ib": 2 * e * q.ib * transfer**2,
        "q1_ic": 2 * e * q.ic * 2e3**2,
    }
    for name, power in shares.items():
        assert result[f"onoise_{name}"] == approx(np.sqrt(power)), name
    assert result["onoise_q1"] == approx(np.sqrt(shares["q1_ib"] + shares["q1_ic"]))
    assert result["inoise_spectrum"] == approx(np.sqrt(sum(shares.values())) * 1e3 / transfer)


def test_a_difference_or_a_current_as_the_output():
    circuit = minispice.parse(DIVIDER)
    across = circuit.noise("v(in,out)", "v1", 1, 10)
    assert across["inoise_spectrum"] == approx(np.sqrt(4 * KT * 750) / 0.75)
    current = circuit.noise("i(v1)", "v1", 1, 10)
    assert current["onoise_spectrum"] == approx(np.sqrt(4 * KT / 4e3))
    assert current.unit("onoise_spectrum") == "A/√Hz"


def test_the_amplitude_of_the_source_does_not_matter():
    result = minispice.parse(DIVIDER.replace("ac 1", "ac 5")).noise("v(out)", "v1", 1, 10)
    assert result["inoise_spectrum"] == approx(4 * np.sqrt(4 * KT * 750))


def test_a_list_of_frequencies_in_any_order_gives_the_same_total():
    result = minispice.parse(DIVIDER + ".noise v(out) v1 list 100 1k 10").run().noise
    assert result.totals["onoise_total"] == approx(np.sqrt(4 * KT * 750 * 990))


def test_one_frequency_has_no_total():
    result = minispice.parse(DIVIDER).noise("v(out)", "v1", 1e3, 1e3)
    assert result["onoise_spectrum"] == approx([np.sqrt(4 * KT * 750)])
    assert result.totals == {}


def test_an_element_named_like_anothers_source_keeps_its_own_share():
    result = minispice.parse(DIVIDER.replace("r2", "r1_thermal")).noise("v(out)", "v1", 1, 10)
    assert result["onoise_r1_thermal"] == approx(np.sqrt(4 * KT * 750 * 0.75))


def test_a_circuit_without_noise():
    result = minispice.parse("quiet\nv1 a 0 0\ne1 b 0 a 0 2").noise("v(b)", "v1", 1, 10)
    assert result.totals == {"onoise_total": 0, "inoise_total": 0}


def test_a_source_that_does_not_reach_the_output_gives_no_infinite_input_noise():
    result = minispice.parse(DIVIDER + "v2 x 0 0\nr3 x 0 1").noise("v(out)", "v2", 1, 10)
    assert result["onoise_spectrum"] == approx(np.sqrt(4 * KT * 750))
    assert "inoise_spectrum" not in result
    assert "inoise_total" not in result.totals
    assert "v2 does not reach the output" in result.warnings[0]


def test_a_failure_keeps_the_points_before_and_gives_no_total():
    tank = "i2 0 a 0\nc1 a 0 1\nl1 a 0 1\n.noise v(out) v1 list 0.01 0.02 {1/(2*pi)} 1"
    with pytest.raises(minispice.ConvergenceError) as caught:
        minispice.parse(DIVIDER + tank).run()
    partial = caught.value.partial
    assert (partial.partial, partial.totals) == (True, {})
    assert partial["onoise_spectrum"] == approx([np.sqrt(4 * KT * 750)] * 2)


@pytest.mark.parametrize(
    ("card", "message"),
    [
        ("v(ouy) v1 dec 1 1 10", "did you mean 'out'"),
        ("v(out) r1 dec 1 1 10", "not a V or I source"),
        ("v(out) v1 lin 2 0 10", "above 0"),
        ("v(out) v1 list 1 0", "above 0"),
    ],
)
def test_bad_cards(card, message):
    with pytest.raises(minispice.NetlistError, match=message) as caught:
        minispice.parse(f"{DIVIDER}.noise {card}").run()
    assert caught.value.place.line == 5


def test_a_negative_noise_power_is_refused():
    circuit = minispice.parse("t\nv1 a 0 1\nr1 a b 1k\nD1 b 0 d\n.model d d kf=-1")
    with pytest.raises(minispice.NetlistError, match="the noise power of D1 is negative"):
        circuit.noise("v(b)", "v1", 1, 10)


def test_a_total_that_overflows_is_no_result():
    circuit = minispice.parse("t\ni1 0 a 1\nr1 a 0 1 r\n.model r r kf=1e308")
    with pytest.raises(minispice.ConvergenceError, match="too large to compute"):
        circuit.noise("v(a)", "i1", 10, 1e6)
