"""Binned models, and what the instances of a long model share."""

import numpy as np
import pytest
from reading import circuit, refusal

import minispice

#: Each bin has a threshold of its own, which shows that it was chosen.
LIMITS = {0.5: (1, 2, 1, 4), 0.6: (2, 10, 1, 4), 0.7: (1, 2, 4, 20), 0.8: (2, 10, 4, 20)}
CARD = "NMOS LEVEL=14 K1=0.5 K2=0 K3=0 DVT0=0 LPE0=0 ETA0=0"
BINS = " | ".join(
    f".model n.{k} {CARD} VTH0={vth} LMIN={l0}u LMAX = {l1}u WMIN={w0}u WMAX={w1}u"
    for k, (vth, (l0, l1, w0, w1)) in enumerate(LIMITS.items())
)


def bench(line, more=""):
    return circuit(f"V1 a 0 1 | M1 a a 0 0 n {line} | {BINS} | {more}")


def threshold(stage, name="m1"):
    return round(stage.op().devices[name].vth, 3)


def batches(stage):
    return [b for b in stage._variant.compiled()[0].table.batches if b.names[0][0] == "m"]


@pytest.mark.parametrize(
    ("line", "more", "wanted"),
    [
        ("L=1.5u W=2u", "", 0.5),
        ("L=5u W=10u", "", 0.8),
        ("L=2u W=4u", "", 0.8),  # a shared edge belongs to the bin that begins there
        ("L=10u W=1u", "", 0.6),  # and the last edge to the bin that ends there
        ("L=1 W=5", ".options scale=1u", 0.7),
        ("L=1u W=6u NF=2", "", 0.5),
        ("L=1u W=6u NF=2", ".options wnflag=0", 0.7),
        ("L=1u W=2u M=4", "", 0.5),
        ("3u 2u", "", 0.6),
        ("", ".options defl=3u defw=2u", 0.6),
        ("L=1u W=2u", f".model n {CARD} VTH0=0.9", 0.9),
    ],
)
def test_the_size_chooses_the_bin(line, more, wanted):
    stage = bench(line, more)
    assert threshold(stage) == wanted and not stage.warnings


def test_a_size_that_fits_no_bin_is_an_error_that_gives_the_ranges():
    error = refusal(f"V1 a 0 1 | M1 a a 0 0 n L=0.5u W=2u | {BINS}")
    assert "M1 has L = 500 nm and W = 2 µm, which fits no bin of the model 'n'" in error.message
    assert error.help == "its bins cover L from 1 µm to 10 µm, and W from 1 µm to 20 µm"
    error = refusal(f"V1 a 0 1 | M1 a a 0 0 n L=1u W=2u NF=4 | {BINS}")
    assert "W = 500 nm for each finger" in error.message and "W from 1 µm to 20 µm" in error.help


def test_a_change_of_size_chooses_again():
    stage = bench("L=1u W={size}", ".param size=2u")
    found = [threshold(stage.with_values(size=size)) for size in (2e-6, 4e-6, 3.9e-6, 9e-6, 1e-6)]
    assert found == [0.5, 0.7, 0.5, 0.7, 0.5]
    assert threshold(stage.with_values({"m1.l": 3e-6})) == 0.6
    assert [threshold(stage.with_values({"size": 6e-6, "m1.nf": n})) for n in (1, 2)] == [0.7, 0.5]
    with pytest.raises(minispice.NetlistError, match="fits no bin"):
        stage.with_values(size=30e-6).op()


def test_a_dc_sweep_of_the_size_crosses_from_bin_to_bin():
    stage = bench("L=1u W={size}", ".param size=2u | .save @m1[vth]")
    assert (
        np.round(stage.dc("size", 2e-6, 6e-6, 1e-6)["@m1[vth]"], 3).tolist()
        == [0.5] * 2 + [0.7] * 3
    )


def test_one_bin_can_be_changed_by_its_name_and_its_number_names_nothing():
    stage = circuit(
        f"V1 a 0 1 | M1 a a 0 0 n L=1u W=2u | M2 a a 0 0 n L=3u W=2u | {BINS} | .dc v1 0 1 1"
    )
    changed = stage.with_values({"n.1.vth0": 0.65})
    assert (threshold(changed), threshold(changed, "m2")) == (0.5, 0.65)
    with pytest.raises(minispice.NetlistError, match="not a parameter"):
        stage.with_values({"1.vth0": 0.65})


def test_bins_share_a_batch_unless_the_equations_branch_on_what_differs():
    def sizes(more):
        cards = BINS.replace("VTH0=0.6", f"VTH0=0.6 {more}")
        stage = circuit(
            f"V1 a 0 1 | M1 a a 0 0 n L=1u W=2u AD=1p | M2 a a 0 0 n L=3u W=2u | {cards}"
        )
        return [len(batch.names) for batch in batches(stage)]

    assert sizes("LK1=0.1 AGS=0.2 CJD=1m VFB=-1 AGIDL=1n") == [2]
    assert sizes("CAPMOD=1") == sizes("PDITS=0.1") == [1, 1]


def test_a_change_reaches_a_term_that_was_not_compiled_in():
    stage = circuit(f"V1 a 0 1 | M1 a a 0 0 n L=1u | .model n {CARD} VTH0=0.5")
    written = circuit(f"V1 a 0 1 | M1 a a 0 0 n L=1u | .model n {CARD} VTH0=0.5 DVTP0=0.1u")
    found = [threshold(stage.with_values({"n.dvtp0": value})) for value in (0, 0.1e-6, 0)]
    assert found == [0.5, threshold(written), 0.5] and found[1] > 0.5


def test_the_instances_of_a_subcircuit_share_a_model_and_a_row_where_their_values_agree():
    model = f".model n.0 {CARD} LMIN=0 VTH0={{0.4+w/20u}}"
    cell = f".subckt fet d w=2u | M1 d d 0 0 n L=1u W={{w}} | {model} | .ends"
    stage = circuit(f"V1 a 0 1 | X1 a fet | X2 a fet w=4u | X3 a fet | {cell}")
    (batch,) = batches(stage)
    assert len(set(batch.shared_starts)) == 2 and len(set(batch.starts)) == 3
    names = ["m.x1.m1", "m.x2.m1", "m.x3.m1"]
    assert [threshold(stage, name) for name in names] == [0.5, 0.6, 0.5]
    one_changed = stage.with_values({"x3.m1.vth0": 0.9})
    assert [threshold(one_changed, name) for name in names] == [0.5, 0.6, 0.9]


@pytest.mark.parametrize(
    "cell",
    [
        "| .model n.0 {} LMIN=0 VTH0={{agauss(0.5,0.1,1)}}",
        "| .param v=agauss(0.5,0.1,1) | .model n.0 {} LMIN=0 VTH0={{v}}",
    ],
)
def test_a_random_card_in_a_subcircuit_is_drawn_for_each_instance(cell):
    body = f".subckt fet d | M1 d d 0 0 n {cell.format(CARD)} | .ends"
    (run,) = circuit(f"V1 a 0 1 | X1 a fet | X2 a fet | {body} | .op").run(monte_carlo=1, seed=1)
    assert run.op.devices["m.x1.m1"].vth != run.op.devices["m.x2.m1"].vth


def test_the_cards_that_an_instance_does_not_read_do_not_count_against_the_limit():
    cards = " | ".join(
        f".model n.{k} NMOS LMIN={k}u LMAX={k + 1}u mfg={'x' * 20_000}" for k in range(100)
    )
    instances = " | ".join(f"X{k} a fet" for k in range(300))
    stage = circuit(
        f"V1 a 0 1 | {instances} | .subckt fet d | M1 d d 0 0 n L=1u W=1u | {cards} | .ends"
    )
    assert stage.op()["i(v1)"] == pytest.approx(-300 * 1e-5, rel=1e-5)


def two_bins(first, second, more=""):
    cards = f".model n.1 {CARD} VTH0=0.5 {first} LMAX=2u | .model n.2 {CARD} {second} LMIN=2u"
    return circuit(f".param size=1u | V1 a 0 1 | M1 a a 0 0 n L={{size}} | {cards} | .op | {more}")


def test_a_move_leaves_the_first_bins_tolerance_behind():
    assert threshold(two_bins("DEV=1%", "VTH0=0.6").with_values(size=3e-6)) == 0.6


@pytest.mark.parametrize("random", ["0.6 DEV=5%", "0.6 LOT=5%", "{agauss(0.6,0.1,1)}"])
def test_a_move_to_a_random_bin_is_nominal_and_in_a_sample_an_error(random):
    moved = two_bins("LOT=1%", f"VTH0={random}").with_values(size=3e-6)
    assert threshold(moved) == 0.6 and not moved.warnings
    with pytest.raises(minispice.NetlistError, match="whose random values were not drawn"):
        moved.run(monte_carlo=1)


def test_a_move_to_a_bin_of_another_level_is_an_error():
    with pytest.raises(minispice.NetlistError, match="not of the same level"):
        circuit(
            "V1 a 0 1 | M1 a a 0 0 n L=1u | .model n.1 NMOS LEVEL=14 LMAX=2u | "
            ".model n.2 NMOS LEVEL=8 LMIN=2u"
        ).with_values({"m1.l": 3e-6}).op()


def test_a_bin_can_be_changed_before_any_element_is_in_it():
    assert threshold(two_bins("", "VTH0=0.6").with_values({"n.2.vth0": 0.7, "size": 3e-6})) == 0.7


def test_altermod_of_an_element_reaches_the_bin_that_it_is_in():
    script = "M2 a a 0 0 n L=1u | .control | alter m1 l=3u | altermod m1 vth0=0.7 | op | .endc"
    devices = two_bins("", "VTH0=0.6", script).run()[0].results[0].devices
    assert [round(devices[name].vth, 3) for name in ("m1", "m2")] == [0.7, 0.5]


def test_a_limits_name_in_another_formula_is_not_a_limit():
    stage = two_bins("XL={0*lmin} XW={(wmin +9u)*0}", "VTH0=0.6", ".param lmin=1 wmin=1")
    assert threshold(stage) == 0.5


def test_a_numbered_card_with_no_limits_is_not_a_bin():
    stage = circuit(".param r=1k | I1 0 a 1m | R1 a 0 r | .model r.1 D")
    assert stage.op()["v(a)"] == pytest.approx(1)


def test_a_bin_that_inherits_is_refused():
    assert (
        "a bin cannot be a kind of"
        in refusal(
            f"V1 a 0 1 | M1 a a 0 0 k L=1u W=2u | {BINS} | .model k.1 AKO:n.0 NMOS LMAX=9u"
        ).message
    )


def test_a_parameter_that_the_model_works_out_itself_is_not_a_figure():
    op = bench("L=1u W=2u AD=1p").op()
    assert op["@m1[ad]"] == 1e-12
    with pytest.raises(minispice.Error, match="has no figure 'as'"):
        op["@m1[as]"]
