from pathlib import Path

import pytest
from reading import circuit, refusal, voltage, warnings

import minispice

USE = "I1 0 a 1 | X1 a part"
CORNERS = ".lib slow\n.param r=3\n.endl slow\n.lib fast\n.lib 'c.lib' base\n.endl\n"
CORNERS += ".lib base\n.param r=5\n.endl\n"


def part(ohms):
    return f".subckt part p\nR1 p 0 {ohms}\n.ends\n"


@pytest.mark.parametrize(
    "card",
    [
        ".include Models/My Part.lib",
        '.INC "Models/My Part.lib" ; why',
        ".include models\\MY PART.LIB",
        ".lib 'Models/My Part.lib'",
        ".lib Models/My Part.lib",
        ".inculde 'Models/My Part.lib' * the parts",
    ],
)
def test_ways_to_name_a_file(write, card):
    write(part(2), "Models/My Part.lib")
    assert voltage(f"{card} | {USE}") == pytest.approx(2)


def test_the_including_file_comes_before_the_search_path(write):
    write(".include inner.lib\n.include far.lib\n", "lib/outer.lib")
    write(part("{r}"), "lib/inner.lib")
    write(part(7), "path/inner.lib")
    write(".param r=2", "path/far.lib")
    deck = write("t\n.include lib/outer.lib\nI1 0 a 1\nX1 a part\n")
    assert minispice.load(deck, include=["path"]).op()["v(a)"] == pytest.approx(2)


def test_a_path_from_another_machine(write):
    write(part(2), "part.lib")
    assert voltage(f".lib C:\\Users\\me\\PART.LIB | {USE}") == pytest.approx(2)


@pytest.mark.parametrize(("section", "ohms"), [("slow", 3), ("FAST", 5)])
def test_sections(write, section, ohms):
    write(CORNERS, "c.lib")
    assert voltage(f".lib c.lib {section} | I1 0 a 1 | R1 a 0 {{r}}") == pytest.approx(ohms)


def test_what_is_missing_is_named(write):
    write(CORNERS, "c.lib")
    assert refusal(".lib c.lib slo").help == "did you mean 'slow'?"
    assert refusal(".include cc.lib").help == "did you mean 'c.lib'?"
    assert ".lib FILE SECTION" in refusal(".lib c.lib | D1 a 0 mine").help


@pytest.mark.parametrize(
    "card", [".lib nom.lib", ".lib", ".lib C:\\Program Files\\LTC\\lib\\cmp\\standard.bjt"]
)
def test_a_default_library_matters_only_if_a_model_is_undefined(folder, card):
    assert warnings(f"{card} | R1 a 0 1") == ""
    assert "which was not found" in refusal(f"{card} | Q1 a a 0 q2sc1815").help


BROKEN = {
    ".subckt bad p\nR1 p 0 {1+\n.ends\n": "never closed",
    ".subckt bad p\nR1 p 0 1\n": "has no .ends",
    ".subckt bad p\n.include gone.lib\n.ends\n": "cannot find the file",
    ".subckt bad p\n.if (1)\nR1 p 0 1\n.ends\n": "has no .endif",
    ".subckt bad p\nU1 inv p 0\n.ends\n.ends\n": "not supported",
    ".param q={1+*2}\n.subckt bad p\nR1 p 0 {q}\n.ends\n": "not expected",
    ".model m D(IS=1n\nRS=2)\n.subckt bad p\nD1 p 0 m\n.ends\n": "belong to the .model",
}


@pytest.mark.parametrize("keyword", [".include", ".lib"])
@pytest.mark.parametrize("broken", BROKEN)
def test_a_broken_part_matters_only_if_it_is_used(write, broken, keyword):
    write(broken + part(2), "vendor.lib")
    loaded = circuit(f"{keyword} vendor.lib | {USE}")
    assert (loaded.op()["v(a)"], loaded.warnings) == (pytest.approx(2), ())
    problem = refusal(f"{keyword} vendor.lib | X1 a bad")
    assert BROKEN[broken] in problem.message
    assert problem.place.file == "vendor.lib"


def test_lines_between_definitions(write):
    write(f"-----\n{part(2)}R9 a 0 2\n.end\n", "vendor.lib")
    assert voltage(f".include vendor.lib | {USE}") == pytest.approx(1)
    assert voltage(f".lib vendor.lib | {USE}") == pytest.approx(2)
    assert "not an element" in warnings(f".include vendor.lib | {USE}")
    assert ".lib takes only definitions" in warnings(f".lib vendor.lib | {USE}")


def test_a_library_run_by_itself():
    assert "it is a library" in refusal(part(2)).help


def test_stray_text_in_a_library_is_skipped_with_one_warning(write):
    strays = "Example parts, revision 3\neffects of heat are left out here\nxmas edition\n"
    write(strays + part(2), "p.lib")
    assert voltage(f".include p.lib | {USE}") == pytest.approx(2)
    assert warnings(f".include p.lib | {USE}").count("warning") == 1
    assert "like 2 more" in warnings(f".include p.lib | {USE}")


@pytest.mark.parametrize("line", ["Rload a 0 {typo}", "R5 a b", "X2 a missing"])
def test_a_faulty_element_of_a_library_is_no_stray_text(write, line):
    write(f"{part(2)}{line}\n", "p.lib")
    assert refusal(f".include p.lib | {USE}").place.line == 4


def test_an_include_in_place_of_the_title(write):
    write(part(2), "p.lib")
    loaded = minispice.load(write(".include p.lib\nI1 0 a 1\nX1 a part\n"))
    assert (loaded.op()["v(a)"], list(loaded.warnings)) == (pytest.approx(2), [])


def test_a_missing_one_there_is_the_cause_of_what_follows(write):
    with pytest.raises(minispice.NetlistError, match=r"cannot find the file 'p\.lib'"):
        minispice.load(write(".include p.lib\nI1 0 a 1\nX1 a part\n"))


def test_a_quoted_path_over_two_lines(write):
    write(CORNERS, "models/c.lib")
    assert voltage(".lib 'models/ | +c.lib' slow | I1 0 a 1 | R1 a 0 {r}") == pytest.approx(3)


@pytest.mark.parametrize("place", ["work/decks/old", "work/models/vendor"])
def test_a_misplaced_file_is_looked_for(write, place):
    write(part(2), f"{place}/P.lib")
    deck = write("t\n.include C:\\lib\\p.lib\nI1 0 a 1\nX1 a part\n", "work/decks/deck.cir")
    with pytest.raises(minispice.NetlistError) as caught:
        minispice.load(deck)
    place = Path(place)
    assert caught.value.help == f"there is a {place / 'P.lib'}; to use it, give -I {place}"
    assert minispice.load(deck, include=[place]).op()["v(a)"] == pytest.approx(2)


@pytest.mark.parametrize(
    "text",
    ["* LTspice Encrypted File\n* Begin:\n C1 44 43\n", "\r\n<Binary File>\r\n" + "\1\2" * 40],
)
def test_an_encrypted_library_is_named_as_such(write, text):
    write(text, "p.sub")
    assert refusal(f".lib p.sub | {USE}").message == "p.sub is encrypted"
