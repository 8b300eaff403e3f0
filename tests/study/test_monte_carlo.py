"""Random values, against their distributions."""

import json
import random
import statistics

import numpy as np
import pytest
from scipy import stats

import minispice

SAMPLES = 600
UNIFORM, NORMAL = stats.uniform(9, 2), stats.norm(10, 0.5)
FUNCTIONS = {
    "gauss(10, 0.15, 3)": NORMAL,
    "agauss(10, 1, 2)": NORMAL,
    "10 + gauss(0.5)": NORMAL,
    "unif(10, 0.1)": UNIFORM,
    "aunif(10, 1)": UNIFORM,
    "mc(10, 0.1)": UNIFORM,
    "10 + flat(1)": UNIFORM,
}
TOLERANCES = {
    "DEV 10%": UNIFORM,
    "LOT=10%": UNIFORM,
    "DEV 0.1": UNIFORM,
    "DEV/GAUSS 5%": NORMAL,
    "LOT/GAUSS 5%": NORMAL,
    "LOT/GAUSS 3% DEV/GAUSS 4%": NORMAL,
}
SOURCES = "sources\n" + "".join(f"V{k} n{k} 0 {{{text}}}\n" for k, text in enumerate(FUNCTIONS))
RESISTORS = "resistors\n" + "".join(
    f".model m{k} RES(R=1 {text})\n"
    + "".join(f"I{pair}{k} 0 {pair}{k} 1\nR{pair}{k} {pair}{k} 0 m{k} 10\n" for pair in "nm")
    for k, text in enumerate(TOLERANCES)
)
SPREAD = """spread
V1 a 0 DC {aunif(10, 1)} AC {aunif(10, 1)}
R1 a 0 1
.op
.ac lin 1 1 1
.meas ac size FIND vm(a) AT=1
*expect: size > 9.5
*expect: v(a) < 10
"""


def sampled(deck, samples=SAMPLES):
    runs = minispice.parse(deck).run(monte_carlo=samples, seed=1)
    return {name[2:-1]: np.array([run.op[name] for run in runs]) for name in runs[0].op}


@pytest.mark.parametrize(("deck", "wanted"), [(SOURCES, FUNCTIONS), (RESISTORS, TOLERANCES)])
def test_each_has_its_distribution_and_is_nominal_otherwise(deck, wanted):
    found, nominal = sampled(deck), minispice.parse(deck).run().op
    for k, (text, distribution) in enumerate(wanted.items()):
        assert nominal[f"n{k}"] == pytest.approx(10), text
        assert stats.kstest(found[f"n{k}"], distribution.cdf).pvalue > 0.001, text
        assert found[f"n{k}"].std() == pytest.approx(distribution.std(), rel=0.1), text
    correlations = np.corrcoef([found[f"n{k}"] for k in range(len(wanted))])
    assert np.abs(correlations - np.eye(len(wanted))).max() < 4 / SAMPLES**0.5


def test_lot_moves_parts_together_and_dev_apart():
    found = sampled(RESISTORS)
    together = [np.corrcoef(found[f"n{k}"], found[f"m{k}"])[0, 1] for k in range(len(TOLERANCES))]
    assert together == pytest.approx([0, 1, 0, 0, 1, 3**2 / 5**2], abs=3 / SAMPLES**0.5)


def test_dev_and_lot_reach_a_transistor_and_follow_a_changed_nominal_value():
    deck = "pair\nVC c 0 5\n.model q NPN(BF=100 LOT 20% DEV 1%)\n.step q.bf list 100 300\n"
    deck += "".join(f"I{k} 0 b{k} 1u\nQ{k} c b{k} 0 q\n" for k in (1, 2))
    runs = minispice.parse(deck).run(monte_carlo=30)
    betas = np.array([[run.op.devices[q].beta for q in ("q1", "q2")] for run in runs])
    assert betas[1::2] == pytest.approx(3 * betas[::2], rel=1e-4)
    assert 0.01 < np.abs(betas[:, 0] / betas[:, 1] - 1).max() < 0.0203
    assert 30 < np.ptp(betas[::2]) < 42.1


def test_a_parameter_is_drawn_once_and_each_call_and_instance_afresh():
    found = sampled(
        """who shares
        .param shared={flat(1)}
        .func fresh() {flat(1)}
        .subckt part p
        V1 p 0 {flat(1)}
        .ends
        V1 p1 0 {shared}
        V2 p2 0 {shared}
        V3 f1 0 {fresh()}
        V4 f2 0 {fresh()}
        X1 x1 part
        X2 x2 part
        V5 ends 0 {limit(5, 1)}""",
        20,
    )
    assert (found["p1"] == found["p2"]).all()
    assert len({*np.concatenate([found[n] for n in ("p1", "f1", "f2", "x1", "x2")])}) == 100
    assert set(found["ends"]) == {4, 6}


@pytest.mark.parametrize(
    "use",
    [
        ".meas op x PARAM='late'",
        ".meas op x PARAM='v(a)'\n*expect: late > 1",
        ".tran 0.1 {late}\n.meas tran x MAX time",
        "V2 b 0 PULSE(0 {unif(1, 0.5)} 0 1n)\n.tran 0.1 1\n.meas tran x MAX v(b)",
    ],
)
def test_any_sample_is_the_same_alone_wherever_the_value_is_used(use):
    deck = "late\n.param late={unif(1, 0.5)}\nV1 a 0 {unif(1, 0.5)}\n.op\n" + use
    runs = minispice.parse(deck).run(monte_carlo=4, seed=5)
    assert len({run.measures["x"] for run in runs} - {1}) == 4
    for k, run in enumerate(runs):
        (alone,) = minispice.parse(deck).run(sample=k, seed=5)
        assert (alone.point, alone.measures) == (run.point, run.measures)
        assert alone.verdicts == run.verdicts


def test_a_random_function_on_a_command_stays_nominal_and_says_so():
    runs = minispice.parse(SPREAD + ".tran 0.1 {unif(1, 0.5)}").run(monte_carlo=3)
    assert [run.tran["time"][-1] for run in runs] == [1, 1, 1]
    assert "unif() is never random here" in runs.warnings[0]


def test_a_seed_keeps_its_samples_from_release_to_release():
    """Python promises this of random(), and so a yield in CI does not move by itself."""
    (run,) = minispice.parse(SPREAD).run(sample=7, seed=42)
    assert run.op["v(a)"] == pytest.approx(9 + 2 * random.Random("42/7").random(), rel=1e-14)


def test_the_summary_is_that_of_the_runs(cli, write):
    outcome = cli("run", write(SPREAD), "--monte-carlo", 200, "--seed", 2, "--json")
    document = json.loads(outcome.stdout)
    sizes = [run["measures"]["size"] for run in document["runs"]]
    is_low = [run["op"]["v(a)"] < 10 for run in document["runs"]]
    summary = document["summary"]
    assert outcome.exit_code == 1
    assert [run["point"]["sample"] for run in document["runs"]] == list(range(200))
    assert summary["measures"]["size"] == pytest.approx(
        {
            "mean": statistics.mean(sizes),
            "deviation": statistics.stdev(sizes),
            "min": min(sizes),
            "max": max(sizes),
            "missing": 0,
        }
    )
    assert summary["expectations"]["v(a) < 10"] == sum(is_low) / 200
    assert summary["yield"] == sum(a and b > 9.5 for a, b in zip(is_low, sizes, strict=True)) / 200
    assert summary["yield"] == pytest.approx(0.75 * 0.5, abs=0.1)

    printed = cli("run", "deck.cir", "--monte-carlo", 200, "--seed", 2).stdout
    assert f"{summary['yield']:.1%}" in printed
    alone = json.loads(cli("run", "deck.cir", "--seed", 2, "--sample", 123, "--json").stdout)
    assert alone["runs"] == document["runs"][123:124]
    other = json.loads(cli("run", "deck.cir", "--seed", 3, "--sample", 123, "--json").stdout)
    assert other["runs"][0]["measures"] != alone["runs"][0]["measures"]


def test_a_sample_passes_only_if_it_does_at_every_step():
    deck = "corners\n.param shift=0\nV1 a 0 {shift + flat(1)}\n.step param shift list -0.5 0.5\n"
    runs = minispice.parse(deck + "*expect: -1 < v(a) < 1").run(monte_carlo=200)
    good = sum(abs(run.op["v(a)"] + 0.5) < 0.5 for run in runs[::2])
    assert runs.summary()["yield"] == good / 200 == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("keep", "kinds"), [(True, ["op", "ac"]), (["op"], ["op"]), (False, [])])
def test_results_may_be_dropped_and_the_figures_remain(keep, kinds):
    circuit = minispice.parse(SPREAD)
    runs = circuit.run(monte_carlo=5, keep=keep)
    assert [result.kind for result in runs[0].results] == kinds
    assert runs.summary() == circuit.run(monte_carlo=5).summary()


def test_the_plot_has_a_histogram_of_each_measurement():
    figure = minispice.parse(SPREAD).run(monte_carlo=40).plot()
    (axes,) = [axes for axes in figure.axes if "size" in axes.get_xlabel()]
    assert sum(bar.get_height() for bar in axes.patches) == 40


def test_a_deck_with_nothing_random_gets_a_warning():
    runs = minispice.parse("steady\nV1 a 0 1\n.op").run(monte_carlo=2)
    assert "nothing in the deck is random" in runs.warnings[0]


def test_a_numbered_lot_is_shared_between_models():
    deck = "lots\n" + "".join(
        f".model m{k} RES(R=1 LOT/{lot} 10%)\nI{k} 0 n{k} 1\nR{k} n{k} 0 m{k} 10\n"
        for k, lot in enumerate([1, 1, 2])
    )
    found = sampled(deck, 5)
    assert (found["n0"] == found["n1"]).all()
    assert (found["n0"] != found["n2"]).all()
