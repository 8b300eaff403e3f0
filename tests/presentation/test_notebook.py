import base64
import sys
from html.parser import HTMLParser

from IPython import InteractiveShell
from traitlets.config import Config

import minispice

DIVIDER = "Divider\nv1 in 0 10\nr1 in out {mc(1k, 0.1)}\nr2 out 0 1k\n"


class Page(HTMLParser):
    def __init__(self, shown):
        super().__init__()
        self.tags, self.texts, self.images = set(), [], []
        self.feed(shown._repr_html_())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        if tag == "img":
            self.images.append(base64.b64decode(dict(attrs)["src"].partition(",")[2]))

    def handle_data(self, data):
        self.texts.append(data)


def test_an_operating_point_is_tables():
    page = Page(minispice.parse(DIVIDER + "d1 0 out d\n.model d d\n").op())
    assert page.texts[page.texts.index("v(out)") + 1] == "5 V"
    assert page.texts[page.texts.index("vd") + 1] == "-5 V"
    assert not page.images


def test_a_sweep_is_a_plot():
    (image,) = Page(minispice.parse(DIVIDER).dc("v1", 0, 1, 0.5)).images
    assert image.startswith(b"\x89PNG")


def test_monte_carlo_is_a_summary_and_histograms():
    deck = DIVIDER + ".dc v1 9 10 1\n.meas dc top max v(out)\n*expect: top > 1\n"
    page = Page(minispice.parse(deck).run(monte_carlo=5, keep=False))
    assert {"deviation", "top", "Yield: 100.0% (5 of 5)"} <= set(page.texts)
    assert len(page.images) == 1


def test_names_stay_text():
    page = Page(minispice.parse("<i>Title</i> & co\nv1 <u> 0 1\nr1 <u> 0 1k\n.<s>\n").run())
    assert not page.tags & {"i", "u", "s"}
    assert {"<i>Title</i> & co", "v(<u>)"} <= set(page.texts)


def test_each_figure_of_a_cell_is_shown_once_and_finished(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell replaces it
    shell, shown = InteractiveShell(config=Config(HistoryManager={"enabled": False})), []
    shell.kernel, shell.user_ns["result"] = object(), minispice.parse(DIVIDER).dc("v1", 0, 1, 0.5)
    shell.user_ns["get_ipython"] = lambda: shell
    monkeypatch.setattr("IPython.get_ipython", lambda: shell)
    monkeypatch.setattr("IPython.display.display", lambda f: shown.append(f.axes[0].get_title()))
    shell.run_cell("for name in 'ab':\n    result.plot().axes[0].set_title(name)").raise_error()
    assert shown == ["a", "b"]
    shell.run_cell("get_ipython().display_formatter.format(result.plot())").raise_error()  # display
    assert shown == ["a", "b"]
