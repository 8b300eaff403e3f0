"""ngspice's command line and layouts. The expected text was compared with ngspice's own."""

import cmath
import math
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx
from spicelib import RawRead

from minispice.cli import commands

#: Half of 2 V at DC, and a time constant of 1 ms.
DIVIDER = "Divider\nV1 in 0 DC 2 AC 1\nR1 in out 2k\nR2 out 0 2k\nC1 out 0 1u\n"
#: From 0 V to 4 V at 2 ms, and back at 4 ms.
TRIANGLE = "Triangle\nV1 a 0 PWL(0 0 2m 4 4m 0)\nR1 a 0 1\n"
NO_SOLUTION = "Impossible\nV1 b 0 PWL(0 -2 1 2)\nB1 a 0 I=v(b)+v(a)^2+v(a)\n.tran 0.1 1\n"


@pytest.fixture(autouse=True)
def no_settings_from_outside(monkeypatch, folder):
    for name in ("SPICE_ASCIIRAWFILE", "NGSPICE_MEAS_PRECISION"):
        monkeypatch.delenv(name, raising=False)
    (folder / "settings").mkdir()
    (folder / "settings/.spiceinit").touch()  # found before the one in the home folder
    monkeypatch.setenv("SPICE_USERINIT_DIR", str(folder / "settings"))


@pytest.fixture
def batch(cli, write):
    """`batch(text, "-r out")` runs a deck, in which a bar ends a line."""
    return lambda text, words="": cli("-b", *words.split(), write(text.replace("|", "\n")))


def script(lines):
    return f".control|{lines}|.endc|"


def raw(name="out.raw"):
    return RawRead(name, verbose=False)


def wave(name, file="out.raw"):
    return raw(file).get_trace(name).get_wave()


# The command line


@pytest.mark.parametrize(
    "words",
    [
        "-b -r out.bin -o out.log deck.cir",
        "deck.cir --output=out.log --rawfile out.bin --batch --no-spiceinit --autorun",
        "-D ngbehavior=kiltpsa -banq -rout.bin -t dumb -c deck.cir -oout.log --soa-log soa",
    ],
)
def test_the_rawfile_and_the_log_are_written(cli, write, words):
    write(DIVIDER + ".op")
    outcome = cli(*words.split())
    assert (outcome.exit_code, outcome.stderr) == (0, "")
    assert outcome.stdout == "Comments and warnings go to log-file: out.log\n"
    Path("out.bin").rename("out.raw")
    assert wave("v(out)") == approx([1])
    assert Path("out.log").read_text().startswith("Circuit: Divider\n")


@pytest.mark.parametrize("name", ["deck.cir", "deck"])
def test_a_bare_file_name_prints_the_operating_point(cli, write, name):
    lines = cli(write(DIVIDER + ".op", name)).stdout.splitlines()
    assert "\tout                              1.000000e+00" in lines
    assert "\tv1#branch                        -5.00000e-04" in lines


@pytest.mark.parametrize("words", ["-v", "-b --version", "--version-small"])
def test_the_version_names_both_programs(cli, words):
    assert re.search(r"minispice-\d.* ngspice-46", cli(*words.split()).stdout)


@pytest.mark.parametrize("word", ["-i", "--pipe", "-s", "other.cir"])
def test_what_is_not_supported_is_refused(batch, word):
    outcome = batch(DIVIDER, f"-r out.raw {word}")
    assert outcome.exit_code == 2 and not Path("out.raw").exists()
    assert re.search("Error: (.* is not supported|there can be only one netlist)", outcome.stderr)


def test_standard_input_is_decoded_as_a_file_and_includes_from_the_working_folder(cli, write):
    def piped(text, *words):
        return CliRunner().invoke(commands, words, text.encode("utf-16"), catch_exceptions=False)

    write("R2 a 0 2", "parts/load.inc")
    assert piped("t\nI1 0 a 3µ\n.inc parts/load.inc\n.op", "-b", "-r", "out.raw").exit_code == 0
    assert wave("v(a)") == approx([6e-6])
    assert piped("t\nR1 a 0 {lost}", "-b", "-o", "out.log").exit_code == 1
    assert "\nError: <stdin>:2:" in Path("out.log").read_text()
    assert (
        piped("t\nI1 0 a 1\n.inc parts/load.inc\n.op", "run", "-", "-o", "out.raw").exit_code == 0
    )
    assert wave("v(a)") == approx([2])
    assert "<stdin>:2:8: error" in piped("t\nR1 a 0 lost", "run", "-").output
    sheet = "Version 4\nSHEET 1 8 6\nSYMBOL res 0 0 R0\nSYMATTR InstName R7\nSYMATTR Value 2\n"
    assert re.search(r"(?m)^R7 .* 2$", piped(sheet, "netlist", "-").stdout)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdin")
def test_the_file_on_standard_input_is_not_overwritten(cli, write):
    saved = os.dup(0)
    try:
        with open(write(DIVIDER + ".op")) as deck:
            os.dup2(deck.fileno(), 0)
            outcome = CliRunner().invoke(commands, ["-b", "-r", "deck.cir"], DIVIDER)
    finally:
        os.dup2(saved, 0)
        os.close(saved)
    assert outcome.exit_code == 1 and Path("deck.cir").read_text() == DIVIDER + ".op"


def test_a_line_that_only_lacks_the_word_run_spoils_nothing(cli, write):
    write("results", "out.csv")
    for words in (["-o", "out.csv"], ["--plot", "a.png"]):
        outcome = cli(write(DIVIDER + ".op"), *words)
        assert outcome.exit_code == 2 and "minispice run" in outcome.stderr
    assert Path("out.csv").read_text() == "results"


def test_an_include_that_is_called_a_log_is_kept(batch, write):
    write("R9 a 0 1", "keep.log")
    assert batch("t|.include keep.log|q1 a", "-o keep.log").exit_code == 1
    assert Path("keep.log").read_text() == "R9 a 0 1"


# Failures


@pytest.mark.parametrize(
    ("deck", "status", "said"),
    [
        (DIVIDER + "Q1 in out 0 lost", 1, "Error: deck.cir:6:13: "),
        (DIVIDER + ".ac dec", 1, "Error: deck.cir:6:1: "),
        (DIVIDER + ".tran 1p 1 0 0.1|.opt interp", 1, "Error: deck.cir:6:1: the limit on values"),
        (NO_SOLUTION, 1, "Error: deck.cir:3:1: the transient stopped"),
        (DIVIDER + script("op|bogus"), 0, "Error: deck.cir:8:1: 'bogus' is skipped"),
        (DIVIDER + script("op|quit 7"), 7, "No. of Data Rows : 1"),
        (DIVIDER + script("op|quit 256"), 1, "No. of Data Rows : 1"),
        (DIVIDER + ".op|.options odd", 0, "Warning: deck.cir:7:10: the option 'odd'"),
        (DIVIDER + ".op|*expect: v(out) > 3", 0, "Warning: deck.cir:7: expected v(out) > 3"),
        ("Sums|" + script("print 1+1"), 1, "Error: cannot write out.raw: no analysis"),
    ],
)
def test_exit_status_and_what_the_log_says(batch, deck, status, said):
    outcome = batch(deck, "-r out.raw -o out.log")
    assert outcome.exit_code == status
    assert f"\n{said}" in Path("out.log").read_text("utf-8")


def test_an_old_rawfile_gives_way_to_the_points_before_a_failure(batch, write):
    write("old", "out.raw")
    assert batch(NO_SOLUTION, "-r out.raw").stderr.count("Error: ") == 1
    assert raw().get_raw_property("Title") == "Impossible (partial)"
    assert 0.5 < wave("time")[-1] < 0.6  # there is no real root once v(b) is above 1/4


@pytest.mark.parametrize("more", ["", "|.inc missing", "|R1 a 0 {lost}"])
@pytest.mark.parametrize(
    "words", ["-r deck.cir", "-o deck.cir", "-r part", "-o part", "-o spice.rc"]
)
def test_no_input_is_overwritten_even_if_the_deck_cannot_be_read(batch, write, words, more):
    write("R9 in 0 1", "part")
    write("set a", "spice.rc")
    outcome = batch(DIVIDER + ".inc part" + more, words)
    assert outcome.exit_code == 1 and outcome.stderr.startswith("Error: ")
    starts = [Path(name).read_text()[:5] for name in ("deck.cir", "part", "spice.rc")]
    assert starts == ["Divid", "R9 in", "set a"]


def test_the_log_cannot_be_the_rawfile(batch):
    assert "it is the log too" in batch(DIVIDER, "-r out -o ./out").stderr


def test_a_client_that_holds_an_empty_file_open_can_read_it(batch):
    with open("out.raw", "w+b") as held:
        batch(DIVIDER + ".op", "-r out.raw")
        assert held.read().startswith(b"Title: Divider")


# Variables


@pytest.mark.parametrize(
    ("lines", "words", "environment", "spiceinit", "is_ascii"),
    [
        ("", "", "0", "", False),
        ("", "", "1", "", True),
        ("", "-D filetype=binary", "1", "", False),
        ("", "--define filetype=ascii", "", "", True),
        ("", "", "", "* mine\nset filetype=ascii", True),
        ("", "-n", "", "set filetype=ascii", False),
        (".options filetype=ascii", "", "", "", True),
        (script("set filetype=ascii"), "", "", "", True),
    ],
)
def test_filetype(batch, write, monkeypatch, lines, words, environment, spiceinit, is_ascii):
    monkeypatch.setenv("SPICE_ASCIIRAWFILE", environment)
    write(spiceinit, ".spiceinit")
    assert batch(DIVIDER + ".ac lin 2 100 200|" + lines, f"-r out.raw {words}").stderr == ""
    assert (b"\nValues:\n0\t\t1.000000000000000e+02,0." in Path("out.raw").read_bytes()) == is_ascii
    assert wave("v(out)") == approx(0.5 / (1 + 2j * np.pi * np.array([0.1, 0.2])), rel=1e-12)


def test_a_script_sees_the_variables_and_those_without_effect_are_named(batch, write):
    write("option reltol=0.1\nosdi my.osdi", ".spiceinit")
    outcome = batch(DIVIDER + script("op|echo $who $?flag $temp"), "-D who=Me -D flag -D temp=50")
    assert outcome.stdout.endswith("\nMe 1 27\n")
    warnings = re.findall(r"Warning: (\S+:2|.*?'\w+')", outcome.stderr)
    assert warnings == [".spiceinit:2", "the variable 'reltol'", "the variable 'temp'"]


@pytest.mark.parametrize("lines", [".options interp|", script("option interp|reset|run")])
def test_interp_keeps_the_print_steps_and_the_end_but_measures_all(batch, lines):
    outcome = batch(TRIANGLE + lines + ".tran 1.5m 4m|.meas tran top max v(a)", "-r out.raw")
    assert wave("time") == approx([0, 1.5e-3, 3e-3, 4e-3]) and wave("v(a)") == approx([0, 3, 2, 0])
    assert "top                 =  4.00000e+00 at=  2.00000e-03" in outcome.stdout


def test_interp_of_a_result_on_disk_that_starts_late(batch, monkeypatch):
    monkeypatch.setattr("minispice.results.store._SPOOL_ABOVE_BYTES", 0)
    monkeypatch.setattr("minispice.results.store._CHUNK_BYTES", 100)
    batch(TRIANGLE + ".tran 0.1m 4m 1m 0.07m|.opt interp", "-r out.raw")
    time = np.linspace(1, 4, 31)
    assert wave("time") == approx(time * 1e-3) and wave("v(a)") == approx(4 - 2 * abs(time - 2))


def test_run_keeps_every_time_step_and_says_so(cli, write):
    outcome = cli("run", write(TRIANGLE + ".tran 1.5m 4m\n.opt interp"), "-o", "out.raw")
    assert "the option 'interp' is ignored" in outcome.stderr
    assert wave("v(a)").max() == approx(4)


# Layouts

MEASURED = {
    "top max v(a)": "top                 =  4.00000e+00 at=  2.00000e-03",
    "low min_at v(a) from=1m to=2m": "low                 =  1.00000e-03 with=  2.00000e+00",
    "mean avg v(a)": "mean                =  2.00000e+00 from=  0.00000e+00 to=  4.00000e-03",
    "down when v(a)=1 fall=1": "down                =  3.50000e-03",
    "amps find i(v1) at=1m": "amps                =  -2.00000e+00",
    "up trig v(a) val=1 rise=1 targ v(a) val=3 rise=1": (
        "up                  =  1.00000e-03 targ=  1.50000e-03 trig=  5.00000e-04"
    ),
}


def test_measurement_cards(batch):
    cards = [*MEASURED, "never when v(a)=9", "twice param='2*top'", "lost param='never'"]
    outcome = batch(TRIANGLE + ".tran 0.1m 4m|" + "".join(f".meas tran {c}|" for c in cards))
    heading, _, *lines, _ = outcome.stdout.splitlines()[6:]
    assert (outcome.exit_code, heading) == (0, "  Measurements for Transient Analysis")
    params = ["twice               =  8.00000e+00", "lost                =   failed"]
    assert lines == [*MEASURED.values(), *params]
    assert outcome.stderr.startswith("Error: deck.cir:11:12: the measurement 'never'")
    assert "\n .meas tran never when v(a)=9 failed!\n" in outcome.stderr


def test_measurements_of_a_script(batch):
    lines = "".join(f"meas tran {card}|" for card in MEASURED)
    outcome = batch(TRIANGLE + script(f"tran .1m 4m|{lines}set measureprec=2|meas tran x pp a"))
    last = "x                   =  4.00e+00 from=  0.00e+00 to=  4.00e-03"
    assert outcome.stdout.splitlines()[5:] == [*MEASURED.values(), last]


def test_a_print_card(batch):
    lines = batch(DIVIDER + ".dc v1 0 2 2|.print dc v(out) i(v1)").stdout.splitlines()[5:]
    assert lines[0] == " " * 36 + "Divider"
    assert lines[1].startswith(" " * 36 + "DC transfer characteristic  ")
    assert lines[2:] == [
        "-" * 80,
        "Index   v-sweep         v(out)          v1#branch       ",
        "-" * 80,
        "0\t0.000000e+00\t0.000000e+00\t0.000000e+00\t",
        "1\t2.000000e+00\t1.000000e+00\t-5.00000e-04\t",
        "",
    ]


def test_columns_that_do_not_fit_the_page_get_a_table_of_their_own(batch):
    printed = batch(
        DIVIDER + script("ac lin 2 0 1|print in vm(out)|set width=200|print in vm(out)")
    )
    headings = [line.split()[2:] for line in printed.stdout.splitlines() if "Index" in line]
    assert headings == [["in"], ["vm(out)"], ["in", "vm(out)"]]
    assert "\n0\t0.000000e+00\t1.000000e+00,\t0.000000e+00\t5.000000e-01\t\n" in printed.stdout


@pytest.mark.parametrize(
    ("card", "tables"), [("", 2), (".width out=132", 1), (".opt width=132", 1)]
)
def test_the_width_of_the_page(batch, card, tables):
    outcome = batch(DIVIDER + ".ac lin 2 0 1|.plot ac v(in) v(out)|" + card)
    assert outcome.stdout.count("Index") == tables


def test_all_has_ngspices_order_and_names(batch):
    lines = "set wr_vecnames wr_singlescale|dc v1 0 1 1|wrdata out all|op|print allv"
    outcome = batch(DIVIDER + "R3 in 10 1|R4 10 9 1|R5 9 0 2|" + script(lines))
    names = ["v(9)", "v(10)", "in", "out"]
    assert Path("out").read_text().split()[:7] == ["v-sweep", *names, "v-sweep", "v1#branch"]
    values = ["1.000000e+00", "1.500000e+00", "2.000000e+00", "1.000000e+00"]
    assert outcome.stdout.splitlines()[-4:] == list(map("{} = {}".format, names, values))


@pytest.mark.parametrize(
    ("lines", "periods"),
    [(".four 1k v(a)", 1), (script("run|set nperiods=2|fourier 1k v(a)"), 2)],
)
def test_fourier(batch, lines, periods):
    sources = "Two tones|V1 a b SIN(3 2 1k)|V2 b 0 SIN(0 0.5 2k 0 0 -30)|R1 a 0 1|.tran 1u 2m|"
    found = batch(sources + lines).stdout.splitlines()[5:]
    assert found[0] == "Fourier analysis for v(a):" and len(found) == 16
    summary = (
        r"  No. Harmonics: 10, THD: 25 %, Gridsize: \d+, Interpolation Degree: 2, No. Periods: "
    )
    assert re.fullmatch(f"{summary}{periods}", found[1])
    assert found[3:6] == [
        "Harmonic Frequency   Magnitude   Phase       Norm. Mag   Norm. Phase",
        "-------- ---------   ---------   -----       ---------   -----------",
        " 0       0           3           0           0           0          ",
    ]
    assert found[7] == " 2       2000        0.5         -30         0.25        -30        "


# The rawfile


def test_plots_and_vectors_have_ngspices_order_and_names(batch):
    cards = ".noise v(out) v1 lin 2 1 2|.tf v(out) v1|.pz in 0 out 0 vol pol|.op|.ac lin 1 1 1|"
    batch(DIVIDER + cards + "D1 0 in d|.model d d|.save v(out) @d1[id]", "-r out.raw")
    plots = {plot.get_plot_name(): plot.get_trace_names() for plot in raw().plots}
    assert [name.split()[0] for name in plots] == [
        *("AC", "Operating", "Pole-Zero", "Transfer", "Noise", "Integrated")
    ]
    assert plots["Operating Point"] == ["v(out)", "i(@d1[id])"]
    assert plots["Pole-Zero Analysis"] == ["v(pole(1))"]
    assert plots["Transfer Function"][0] == "v(transfer_function)"
    assert plots["Integrated Noise"][0] == "v(onoise_total)"


@pytest.mark.parametrize(
    ("lines", "volts"),
    [
        ("alter v1=4", [2]),
        ("alter v1=4|run|alter v1=6", [3]),
        ("dc v1 0 1 1|alter v1=4|run|alter v1=6|quit", [2]),
    ],
)
def test_the_rawfile_has_the_cards_results_for_the_circuit_that_a_script_leaves(
    batch, lines, volts
):
    batch(DIVIDER + ".op|" + script(lines), "-r out.raw")
    assert len(raw().plots) == 1 and wave("v(out)") == approx(volts)


def test_a_script_may_write_the_rawfile_wherever_it_is_but_nothing_beside_it(
    batch, folder, monkeypatch
):
    (folder / "work").mkdir()
    monkeypatch.chdir("work")
    lines = "dc v1 0 2 1|write|let twice = 2*out|write $rawfile twice v1#branch|write ../other.raw"
    outcome = batch(DIVIDER + script(lines), "-r ../out.raw")
    assert raw("../out.raw").get_trace_names() == ["v(v-sweep)", "twice", "i(v1)"]
    assert "only below the working folder" in outcome.stderr and len(raw("../out.raw").plots) == 1


# Clients


def test_spicelib_runs_a_deck_and_reads_its_waveforms_and_measurements(write, monkeypatch):
    from spicelib import SimRunner, SpiceEditor
    from spicelib.log.ltsteps import LTSpiceLogReader
    from spicelib.simulators.ngspice_simulator import NGspiceSimulator

    class Minispice(NGspiceSimulator):
        spice_exe = [sys.executable, "-m", "minispice"]

    cards = (
        ".tran 10u 4m uic\n.meas tran v1ms find v(out) at=1m\n.four 1k v(out)\n.print tran v(in)"
    )
    netlist = SpiceEditor(write(f"* {DIVIDER}{cards}\n.end\n"))
    netlist.set_component_value("C1", "2u")
    runner = SimRunner(simulator=Minispice, output_folder="runs")
    rawfile, log = runner.run_now(netlist, switches=["-n"])
    assert wave("v(out)", rawfile) == approx(1 - np.exp(-wave("time", rawfile) / 2e-3), abs=1e-4)
    measured = LTSpiceLogReader(log).get_measure_value("v1ms")
    assert measured == approx(1 - math.exp(-0.5), abs=1e-4)


def test_spicelib_reads_the_measurements_of_each_step(batch):
    from spicelib.log.ltsteps import LTSpiceLogReader

    cards = ".step r2 list 2k 6k|.dc v1 0 4 1|.meas dc top max v(out)|.meas dc at when v(out)=2.4"
    batch(DIVIDER + cards, "-r out.raw -o out.log")
    log = LTSpiceLogReader("out.log")
    assert log.stepset == {"r2": [2000, 6000]}
    assert log.dataset == {"top": approx([2, 3]), "at": ["failed", approx(3.2)]}


#: In the form that Qucs-S writes: each simulation is followed by `destroy all` and `reset`.
QUCS = """\
* Qucs 26.1.1  low-pass.sch
.INCLUDE "{folder}/ngspice_mathfunc.inc"
.PARAM rl = 2k
V1 in 0 DC 2 SIN(0 2 1K 0 0 0) AC 1 ACPHASE 0
VPr1 in _net0 DC 0
R1 _net0 out  2K tc1=0.0 tc2=0.0
R2 out 0  {{RL*step(1)}} tc1=0.0 tc2=0.0
C1 out 0  1U

.control

{simulations}
exit
.endc
.END
"""
SIMULATIONS = [
    "op|print v(out) i(VPr1)  > spice4qucs.dc1.ngspice.dc.print",
    "ac dec 1 10 1k|let gain=db(v(out))|let best=vecmax(gain)"
    "|write spice4qucs.ac1.plot v(out) i(VPr1) gain best",
    "tran 1e-05 0.02 0|set nfreqs=4|fourier 1K V(out) > spice4qucs.four1.four",
    "noise v(out) V1 lin 2 1 2 1|print inoise_total onoise_total >> spice4qucs.noise1.cir.noise"
    "|setplot noise1|write spice4qucs.noise1.raw all",
    'pz in 0 out 0 vol pz|echo "PZ analysis" >> spice4qucs.pz1.cir.pz|let dummy_var = 0.0'
    "|print all >> spice4qucs.pz1.cir.pz",
    'sens v(out)|echo "Sens analysis">>spice4qucs.sens1.prn|print all>>spice4qucs.sens1.prn',
    'option interp|let number_rl = 0|echo "STEP tr2.rl" > spice4qucs.tr2.cir.res'
    "|foreach  rl_act 100 6000|alterparam rl = $rl_act|reset|tran 0.0001 0.001 0"
    "|write spice4qucs.tr2._swp.plot v(in) v(out)|set appendwrite"
    '|echo "$&number_rl  $rl_act" >> spice4qucs.tr2.cir.res|let number_rl = number_rl + 1|end'
    "|unset appendwrite",
]


def test_a_deck_in_the_form_of_qucs_s(cli, write, folder):
    def output(name):
        return Path(f"spice4qucs.{name}").read_text("latin-1")

    def figures(name):
        pairs = (line.split("=") for line in output(name).splitlines() if "=" in line)
        return {name.strip(): complex(*map(float, text.split(","))) for name, text in pairs}

    write(".func step(x) {u(x)}", "ngspice_mathfunc.inc")
    write("set ngbehavior=ltpsa\n\n", ".spiceinit")
    lines = "".join(f"{lines}|destroy all|reset||" for lines in SIMULATIONS).replace("|", "\n")
    outcome = cli(write(QUCS.format(folder=folder, simulations=lines), "spice4qucs.cir"))
    # Qucs-S looks for these words on the console, and not at the exit status.
    assert not re.search("(?i)error|warning|aborted", outcome.stdout + outcome.stderr)

    gain = 0.5 / (1 + 2j * math.pi)  # at 1 kHz
    assert figures("dc1.ngspice.dc.print") == approx({"v(out)": 1, "i(vpr1)": 5e-4})
    assert re.findall(r"\t(\S+)\t\w+ dims=1\n", output("ac1.plot")) == ["best"]
    assert figures("pz1.cir.pz") == approx({"dummy_var": 0, "pole(1)": -1000})
    assert figures("sens1.prn")["r2"] == approx(2.5e-4)
    thermal = math.sqrt(4 * 1.380649e-23 * 300.15 * 1e3)
    totals = list(figures("noise1.cir.noise").values())
    assert totals == approx([2 * thermal, thermal], rel=1e-3)
    assert "\tonoise_spectrum\t" in output("noise1.raw")
    harmonics = np.loadtxt("spice4qucs.four1.four", skiprows=5)
    assert len(harmonics) == 4 and "No. Harmonics: 4, THD: " in output("four1.four")
    expected = [1e3, 2 * abs(gain), math.degrees(cmath.phase(gain))]
    assert harmonics[1, 1:4] == approx(expected, rel=1e-3)
    # It reads every plot of a sweep with the first one's count of points.
    assert re.findall(r"No. Points: (\d+)", output("tr2._swp.plot")) == ["11", "11"]
    assert output("tr2.cir.res") == "STEP tr2.rl\n0  100\n1  6000\n"
