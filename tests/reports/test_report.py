import base64
import re
from html.parser import HTMLParser

import control
import pytest

import delaymargin as dm
from delaymargin.cli import command as group
from delaymargin.reports.figures.canvas import blank_figure
from delaymargin.reports.figures.gains import draw_intervals
from delaymargin.reports.pages.ratings import ratings


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.pictures = set(), "", []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        for name, value in attributes:
            assert name not in ("src", "href") or value.startswith("data:")
            if name == "src":
                self.pictures.append(base64.b64decode(value.partition(",")[2]).decode())

    def handle_data(self, data):
        self.text += data


def test_the_whole_page(command, tmp_path):
    title = '</title><script>alert("x")</script> $\\frac$ {{ 7*7 }} &amp;'
    plant, target = "exp(-0.3s)/((s-1)(s-0.5))", tmp_path / "loop.html"
    status, *_ = command("report", plant, "--kp", 0.8, "--kd", 3, "--title", title, "-o", target)
    html = target.read_text(encoding="utf-8")
    page = Page(html)
    assert status == 0 and page.text.count(title) == 2 and "script" not in page.tags
    assert (
        "://" not in html
        and {"math", "mfrac", "msqrt"} <= page.tags
        and "\\" not in page.text.replace(title, "")
    )
    places = [
        page.text.index(words)
        for words in (
            "up to 0.0418074",
            "0.0418poor",
            "Pictures",
            "Derivation",
            "0.0418074029725877",
        )
    ]
    assert places == sorted(places)
    for words in (
        "Stabilizing PD",
        "over the gains",
        "maximum 0.377567",
        "Nyquist",
        "Bode",
        "Closed-loop",
        "Where the loop",
        "set point",
        "load",
    ):
        assert any(words in picture for picture in page.pictures), words


@pytest.mark.parametrize(
    ("plant", "controller", "words"),
    [
        ("exp(-s)/(5s+1)", None, "suggests PID"),
        ("1/(s-1)^3", None, "no stabilizing PID controller exists"),
        ("1/(s-1)", dm.PID(0.5), "is not stable: 1 root"),
        ("1/(s+1)", dm.PID(1, 1, 2), "only without delay"),
        ("exp(-s)/(s^2-0.1s+2)", dm.PID(-1), "Less delay is not safer"),
        ("1/(s+exp(-s))", "0.1/(s+1)", "any extra delay"),
        ("exp(-s)", dm.PID(0.2, 0.3, 0.01, 0.1), "neutral"),
    ],
)
@pytest.mark.slow
def test_other_kinds_of_loop(plant, controller, words):
    text = Page(dm.report(plant, controller)).text
    assert words in re.split("At a glance|Pictures|Derivation", text)[0] and "a bug" not in text


@pytest.mark.parametrize(
    ("plant", "controller", "expected"),
    [
        ("exp(-s)/s", 0.5, ["2.14 good", "61.4° good", "×3.14 good", "1.59 good"]),
        ("exp(-s)/s", 0.95, ["0.653 good", "35.6° fair", "×1.65 fair", "2.87 poor"]),
        ("1/(s-1)", 1.25, ["0.858 fair", "36.9° fair", "÷1.25 poor", "4 poor"]),
        ("1/(s+1)", 0.5, ["unlimited good", "unlimited good", "1 good"]),
    ],
)
def test_the_numbers_at_a_glance(plant, controller, expected):
    found, _ = ratings(dm.delay_margin(plant, controller))
    assert [f"{row.value} {row.word}" for row in found.rows] == expected


def test_a_part_that_fails_costs_only_itself(monkeypatch):
    def undecided(*_, **__):
        raise dm.UndecidedError("out of budget")

    monkeypatch.setattr("delaymargin.reports.pages.pictures.roots", undecided)
    monkeypatch.setattr("delaymargin.reports.pages.loop.max_delay_margin", undecided)
    monkeypatch.setattr("delaymargin.reports.pages.loop.derive", lambda *_: 1 / 0)
    page = Page(dm.report("1/(s+1)^2", "2/(0.1s+1)"))
    for words in (
        "Delay margin of 1/(s+1)^2",
        "The loop is stable",
        "no picture of the roots: out of budget",
        "no largest margin for all stabilizing gains: out of budget",
        "no derivation, because delaymargin failed",
    ):
        assert words in page.text
    assert len(page.pictures) == 5
    monkeypatch.setattr("delaymargin.reports.pages.loop.delay_margin", undecided)
    text = Page(dm.report("1/(s+1)^2", 2)).text
    assert "no verdict on the loop: out of budget" in text and "The loop is" not in text


def test_a_window_without_end_is_drawn_so():
    ax = blank_figure().add_subplot()
    draw_intervals(dm.delay_windows("1/(s+2)", 0.5), ax, 30)
    (window,), (arrow,) = ax.patches, ax.lines
    assert window.get_window_extent().x1 == pytest.approx(ax.get_window_extent().x1)
    assert ax.get_xlim()[1] > 30 and arrow.get_marker() == ">"


def test_a_region_without_end_shows_no_false_edge():
    ax = blank_figure().add_subplot()
    region = dm.stabilizing_region("1/(s^2+1)", "PD", slices=5)
    (outline,) = region.plot(ax).collections[0].get_paths()
    assert region.contains(kp=3, kd=50) and outline.contains_point((3, 50))
    assert "the region goes on" in ax.get_legend_handles_labels()[1]


def test_a_failed_report_leaves_the_old_one(command, tmp_path):
    target = tmp_path / "old.html"
    target.write_text("old")
    assert command("report", "1/(s-p)", "--kp", 1, "-o", target)[0] == 2
    assert target.read_text() == "old"


def test_results_display_in_notebooks():
    results = (
        dm.delay_margin("1/s"),
        dm.roots("1/s", 1),
        dm.stabilizing_set("1/s", 1),
        dm.Claim("1 < 2").check(),
    )
    for result in results:
        assert Page(result._repr_html_()).text == str(result)
    assert dm.PID(1, 2)._repr_latex_().startswith("$")


def test_controllers_convert_back_to_python_control():
    pid = dm.PID(2, 0.5, 0.25, 0.125)
    system = pid.to_control()
    assert isinstance(system, control.TransferFunction)
    assert system(2j) == pytest.approx(2 + 0.5 / 2j + 0.5j / (1 + 0.25j))
    with pytest.raises(dm.InputError, match="cannot hold a delay"):
        dm.Plant("exp(-s)/s").to_control()


@pytest.mark.parametrize("name", sorted(group.commands))
def test_help_shows_an_example(command, name):
    assert re.search(rf"Example:\n +delaymargin {name}", command(name, "--help")[1])


@pytest.mark.parametrize("name", sorted(group.commands))
def test_every_option_has_a_help_sentence(name):
    options = [each for each in group.commands[name].params if each.param_type_name == "option"]
    assert options and [each.name for each in options if "." not in (each.help or "")] == []
