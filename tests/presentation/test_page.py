"""The HTML page, used with a mouse in headless Chromium, and read against closed forms."""

import json
import os
import re
import shutil

import numpy as np
import pytest

import minispice
from minispice.presentation.page import sections
from minispice.results.dataset import Dataset, tabulated

RC = "Low pass\nv1 in 0 dc 1 ac 1 pulse(0 1 0 1n 1n 1 2)\nr1 in out 1k\nc1 out 0 1u\n"
PREFIXES = {"p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}


def waveforms(time, **volts):
    columns = {"time": (time, "s")} | {f"v({name})": (y, "V") for name, y in volts.items()}
    return minispice.Result(Dataset("tran", *tabulated(columns, has_axis=True)))


def data_of(path):
    found = re.findall(r'<script type="application/json">(.*?)</script>', path.read_text("utf-8"))
    return [json.loads(section) for section in found]


def test_the_command_line_writes_every_signal_and_shows_those_of_the_deck(cli, write, folder):
    deck = RC + ".tran 10u 2m\n.plot tran v(out)\n.plot tran i(r1)\n"
    assert cli("run", write(deck), "--plot", "a.HTML").exit_code == 0
    (section,) = data_of(folder / "a.HTML")
    assert section["signals"] == ["v(out)", "i(r1)", "v(in)", "i(v1)"]
    assert section["shown"] == 2


def test_a_scripts_plot_has_the_other_signals_and_what_is_no_function_is_a_picture(tmp_path):
    script = ".control\ntran 10u 2m\nplot 2*v(out)\nplot v(out) vs sin(9e3*time)\n.endc\n"
    minispice.parse(RC + script).run().plot(to=tmp_path / "a.html")
    (section,) = data_of(tmp_path / "a.html")
    assert section["signals"] == ["2*v(out)", "v(in)", "v(out)", "i(v1)"]
    assert '<img alt="Other plots"' in (tmp_path / "a.html").read_text("utf-8")


def test_every_signal_and_run_is_listed(tmp_path):
    cards = ".step r1 list 1000.001 1000.002\n.control\ndc v1 0 1 1\nplot v(out)\n.endc\n"
    minispice.parse(RC + cards + ".alter\nr2 out new 1\nr3 new 0 1\n").run().plot(
        to=tmp_path / "a.html"
    )
    (section,) = data_of(tmp_path / "a.html")
    assert section["signals"] == ["v(out)", "v(in)", "i(v1)", "v(new)"]
    assert len(section["runs"]) == 4


def test_a_full_page_says_what_it_leaves_out(tmp_path, monkeypatch):
    time = np.linspace(0, 1, 10_000)
    result = waveforms(time, a=np.where(time == time[4321], 7.0, 0.0), b=time, c=time)
    monkeypatch.setattr(sections, "_ROOM", 25_000)
    result.plot("v(a)", to=tmp_path / "a.html")
    (section,) = data_of(tmp_path / "a.html")
    assert (section["signals"], section["notes"][0][:11]) == (["v(a)", "v(b)"], "1 more did ")
    monkeypatch.setattr(sections, "_MOST_VALUES", 1_200)
    result.plot("v(a)", to=tmp_path / "a.html")
    (section,) = data_of(tmp_path / "a.html")
    assert "extremes in 100 columns" in section["notes"][1]
    assert section["panels"][0]["y"]["ends"] == [0, 7]


@pytest.fixture(scope="module")
def browser():
    """CI sets MINISPICE_BROWSER, so that there a missing browser is a failure."""
    if not (program := os.environ.get("MINISPICE_BROWSER")):
        pytest.skip("needs the extra 'browser', and MINISPICE_BROWSER=chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which(program) or program)


class Tab:
    def __init__(self, page):
        self.page = page

    def panel(self, number, expression):
        """JavaScript's value for `p`, a panel of the first section."""
        self.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done, 30)))")
        return self.page.evaluate(f"(p => {expression})(sections[0].panels[{number}])")

    def range(self, number, axis):
        return self.panel(number, f"[p.plot.{axis}_range.start, p.plot.{axis}_range.end]")

    def pixel(self, x, y):
        """Where a point of the first panel is on the screen."""
        box = self.page.locator(".plot").first.bounding_box()
        scales = f"[p.view.frame.x_scale.compute({x}), p.view.frame.y_scale.compute({y})]"
        across, down = self.panel(0, scales)
        return box["x"] + across, box["y"] + down

    def drag(self, start, end):
        start, end, mouse = self.pixel(*start), self.pixel(*end), self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=6)
        mouse.up()

    def type_cursor(self, name, text):
        self.page.locator(f"[name={name}]").first.fill(text)
        self.page.keyboard.press("Enter")

    def cursor(self, name):
        return value_of(self.page.locator(f"[name={name}]").first.input_value())

    def readings(self, number=0):
        """By curve: its values at A and at B, and their difference."""
        rows = self.page.locator(".readout").nth(number).locator("tr:has(td)").all()
        cells = [row.locator("td").all_text_contents() for row in rows]
        return {name: [value_of(cell) for cell in values] for name, *values in cells}


def value_of(text):
    digits, prefix = re.match(r"(-?[\d.e+-]+) ?(.?)", text).groups()
    return float(digits) * PREFIXES.get(prefix, 1)


@pytest.fixture
def opened(browser, tmp_path):
    """`opened(result, *names)` is a tab with its page, which must fetch nothing and not fail."""
    page, path = browser.new_page(viewport={"width": 1400, "height": 900}), tmp_path / "page.html"
    fetched, faults = [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("pageerror", faults.append)
    # The console also reports a request that the page's own policy blocked.
    page.on("console", lambda line: line.type in ("error", "warning") and faults.append(line.text))

    def opened(result, *names):
        assert result.plot(*names, to=path) is None
        page.goto(path.as_uri())
        page.evaluate("ready.then(() => true)")
        return Tab(page)

    yield opened
    page.close()
    assert [url for url in fetched if not url.startswith(("data:", "blob:"))] == [path.as_uri()]
    assert faults == []


def test_a_zoom_is_linked_and_a_double_click_undoes_it(opened):
    tab = opened(minispice.parse(RC).tran(1e-5, 5e-3), "v(out)", "i(r1)")
    tab.drag((0.5e-3, 0.5), (1.2e-3, 0.5))
    start, stop = tab.range(0, "x")
    assert (start, stop) == pytest.approx((0.5e-3, 1.2e-3), abs=2e-5)
    assert tab.range(1, "x") == [start, stop]
    least, most = 1e-3 * np.exp(-np.array([stop, start]) / 1e-3)  # y is fitted to what is seen
    margin = (most - least) / 20
    assert tab.range(1, "y") == pytest.approx([least - margin, most + margin], rel=1e-2)

    tab.drag((0.6e-3, 0.45), (1e-3, 0.6))  # a box zooms in y too
    assert tab.range(0, "y") == pytest.approx([0.45, 0.6], abs=0.005)
    tab.page.mouse.dblclick(*tab.pixel(0.8e-3, 0.5))
    assert tab.range(1, "x") == [0, 5e-3]
    assert tab.cursor("A") == pytest.approx(5e-3 / 3, 1e-5)
    assert tab.range(0, "y") == pytest.approx([-0.05, 1.043], abs=0.002)


def test_the_cursors_read_values_and_their_difference(opened):
    tab = opened(minispice.parse(RC).tran(1e-5, 5e-3), "v(out)")
    tab.drag((tab.cursor("A"), 0.3), (1e-3, 0.3))
    assert tab.range(0, "x") == [0, 5e-3]
    tab.page.keyboard.down("Shift")
    tab.page.mouse.click(*tab.pixel(2.5e-3, 0.3))
    tab.page.keyboard.up("Shift")
    tab.page.wait_for_function("sections[0].cursors[1] < 3e-3")
    places = np.array([tab.cursor("A"), tab.cursor("B")])
    assert places == pytest.approx([1e-3, 2.5e-3], abs=2e-5)
    a, b = 1 - np.exp(-places / 1e-3)
    assert tab.readings()["v(out)"] == pytest.approx([a, b, b - a], abs=2e-4)

    tab.type_cursor("A", "500u")
    tab.type_cursor("B", "4.5 ms")
    assert tab.page.locator("output").inner_text() == "B − A = 4 ms (250 Hz)"
    assert tab.readings()["v(out)"][0] == pytest.approx(1 - np.exp(-0.5), abs=2e-4)
    assert tab.panel(0, "p.spans.map(span => span.location)") == pytest.approx([5e-4, 4.5e-3])


def test_a_signal_is_found_shown_and_hidden(opened):
    tab = opened(minispice.parse(RC).ac(1, 1e5, 50), "v(out)")
    tab.type_cursor("A", str(1e3 / 2 / np.pi))
    assert tab.readings(0)["v(out)"][0] == pytest.approx(-10 * np.log10(2), abs=0.002)
    assert tab.readings(1)["v(out)"][0] == pytest.approx(-45, abs=0.002)
    tab.page.get_by_label("Find a signal").fill("I(")
    assert tab.page.locator(".signals label:visible").all_inner_texts() == ["i(v1)"]
    tab.page.get_by_label("i(v1)").check()
    assert tab.readings(0)["i(v1)"][0] == pytest.approx(-60 - 10 * np.log10(2), abs=0.002)
    tab.page.get_by_label("Find a signal").fill("")
    tab.page.get_by_label("v(out)").uncheck()
    assert list(tab.readings(1)) == ["i(v1)"]
    assert tab.panel(0, "p.source.data.ys.length") == 1


def test_stepped_runs_are_a_family_with_their_measurements(opened):
    cards = ".tran 10u 2m\n.step r1 list 500 2k\n.meas tran late find v(out) at=1m\n"
    tab = opened(minispice.parse(RC + cards).run(), "v(out)")
    tab.type_cursor("A", "1m")
    at_a = {run: values[0] for run, values in tab.readings().items()}
    assert at_a == pytest.approx({"r1 = 500": 1 - np.exp(-2), "r1 = 2k": 1 - np.exp(-0.5)}, 1e-3)
    assert re.search(r"late\s+500\s+0\.864.*\s+2000\s+0\.393", tab.page.inner_text(".rest"))
    tab.page.get_by_label("r1 = 500").uncheck()
    assert list(tab.readings()) == ["r1 = 2k"]


def test_a_million_points_are_drawn_as_a_few_and_lose_no_spike(opened):
    time = np.arange(1_000_000) * 1e-6
    y = np.sin(20 * time)
    y[123_457], y[123_458] = 7, -5
    tab = opened(waveforms(time, a=y))
    (drawn,) = tab.panel(0, "p.source.data.ys.map(y => [...y])")
    assert (len(drawn) < 5_000, min(drawn), max(drawn)) == (True, -5, 7)
    for half in (0.05, 2e-3, 1e-4):
        tab.drag((0.123457 - half, 1), (0.123457 + half, 1))
    (drawn,) = tab.panel(0, "p.source.data.xs.map(x => [...x])")
    assert np.diff(drawn) == pytest.approx(1e-6)  # every point is there
    tab.type_cursor("A", "123.457m")
    assert tab.readings()["v(a)"][0] == pytest.approx(7)


def test_a_scripts_limits_are_only_the_first_view_and_a_sweep_is_read_linearly(opened):
    script = ".dc v1 list 1 10 100\n.control\nrun\nplot v(out) xlimit 2 20\n.endc\n"
    tab = opened(minispice.parse(RC + script).run())
    assert tab.range(0, "x") == [2, 20]
    tab.type_cursor("A", "4")
    assert tab.readings()["v(out)"][0] == pytest.approx(4)
    tab.page.get_by_text("Zoom out").click()
    tab.page.mouse.move(*tab.pixel(10, 10))
    tab.page.keyboard.down("Control")
    tab.page.mouse.wheel(0, 500)
    assert tab.range(0, "x") == [1, 100]


def test_names_stay_text(opened):
    markup = "</script><img/src=x/onerror=alert`1`>$$x$$"
    deck = f"{markup}\nv1 <b>$$x$$&lt 0 1\nr1 <b>$$x$$&lt </script> 1\nr2 </script> 0 1\n"
    tab = opened(minispice.parse(deck + ".dc v1 1 0 -0.5\n.op\n").run())
    assert tab.page.title() == tab.page.inner_text("h1") == markup
    assert {"v(<b>$$x$$&lt)", "v(</script>)"} <= {*tab.page.locator("label").all_inner_texts()}
    assert tab.readings()["v(</script>)"][0] == pytest.approx(1 / 6, 1e-5)
    assert tab.page.locator("img").count() == 0
