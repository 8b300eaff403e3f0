import pytest
from reading import refusal, voltage, warnings

from minispice.netlist.numbers import number

VALUES = {
    "1t": 1e12, "1g": 1e9, "1meg": 1e6, "1k": 1e3, "1m": 1e-3, "1u": 1e-6, "1µ": 1e-6, "1n": 1e-9,
    "2pf": 2e-12, "1f": 1e-15, "10vdc": 10, "1a": 1, "2mil": 50.8e-6, "1megohm": 1e6, "47ω": 47,
    "4k7": 4700, "2r2": 2.2, "4u7f": 4.7e-6, "1meg5": 1.5e6, "3v3": 3.3, "100r": 100,
    ".5": 0.5, "5.": 5, "-1e-3": -1e-3, "+1e+3k": 1e6, "1d3": 1e3, "4.7n": 4.7e-9, "2ep": 2e-12,
    "5af": 5e-18, "5aa": 5e-18, "5amps": 5,
}  # fmt: skip


@pytest.mark.parametrize("word", VALUES)
def test_spellings(word):
    assert number(word) == pytest.approx(VALUES[word], rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "word", ["", "k", ".", "1.2.3", "1o0", "4.7k7", "1e-", "nan", "inf", "1_0"]
)
def test_words_that_are_no_numbers(word):
    assert number(word) is None


@pytest.mark.parametrize("value", ["4700000µ", "4700000μ", "4.7Ω", "4.7\u2126", "4R7", "4.7 Ohm"])
def test_symbols_in_a_deck(value):
    assert voltage(f"I1 0 a 1 | R1 a 0 {value}") == pytest.approx(4.7)


@pytest.mark.parametrize(
    ("line", "remark"),
    [
        ("R2 a 0 1M", "write 1Meg"),
        ("R2 a 0 2M2", "write 2Meg2"),
        ("R2 a 0 1MOHM", "M means milli"),
        ("R2 a 0 1X", "X means mega"),
        ("C1 a 0 1F", "write 1 for farads"),
        ("V1 b 0 SIN(0 1 1MHz)", "write 1Meg for megahertz"),
        ("V1 b 0 SIN(0 1 10M)", "write 10Meg for megahertz"),
        ("V1 b 0 SIN(0 1,5 1k)", "write 1.5"),
    ],
)
def test_traps_get_a_warning(line, remark):
    assert remark in warnings(f"R1 a 0 1 | {line}")


@pytest.mark.parametrize(
    "line",
    ["R2 a 0 1m", "R2 a 0 1MEG", "C1 a 0 1fF", "C1 a 0 10u F", "L1 a b 1M", "V1 b 0 SIN(0,1,1mHz)"],
)
def test_plain_spellings_get_none(line):
    assert warnings(f"R1 a 0 1 | {line}") == ""


def test_one_kind_of_warning_does_not_bury_the_others():
    lines = " | ".join(f"R{k} a 0 1M" for k in range(500))
    found = warnings(f"{lines} | C1 a 0 1F")
    assert found.count("1M is 0.001") == 20
    assert "there are more warnings" in found
    assert "F means femto" in found


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("R2 a 0 3.9 k", "write 3.9k"),
        ("R2 a 0 4,7k", "write 4.7k"),
        ("C1 a 0 10 uF", "write 10uF"),
        ("C1 a 0 1 F", "write 1 for farads"),
        ("V1 a 0 DC 1,5", "write 1.5"),
        ("V1 a 0 SIN(0 1 1 kHz)", "write 1kHz"),
        ("E1 b 0 a 0 100 k", "write 100k"),
        ("R2 a 0 {4,7k}", "write 4.7k"),
        ("R2 a 0 {3.9 k}", "write 3.9k"),
        ("L1 a 0 1 | L2 b 0 1 | K1 L1 L2 0,9", "write 0.9"),
        (".param r=3.9 k", "write 3.9k"),
        (".param r=4,7k", "write 4.7k"),
        (".subckt s p r=1 | R1 p 0 {r} | .ends | X1 a s r=3.9 k", "write 3.9k"),
        (".subckt s p | .param r=3.9 k | R1 p 0 {r} | .ends | X1 a s", "write 3.9k"),
        (".subckt s p r=3.9 k | R1 p 0 {r} | .ends | X1 a s", "write 3.9k"),
        (".options reltol=0,001", "write 0.001"),
        (".tran 1 us 10 ms", "write 1us"),
        (".ac dec 10 1 10 k", "write 10k"),
        (".ac dec 10 10 1M", "write Meg"),
        (".dc R1 1 5 0,5", "write 0.5"),
        ("R2 a 0 {2pi}", "write 2*pi"),
    ],
)
def test_a_number_in_two_parts_is_an_error_that_says_what_to_write(line, advice):
    assert advice in refusal(f"R1 a 0 1 | {line}").help
