import re
from dataclasses import replace

import pytest
from test_report import Page

import delaymargin as dm
from delaymargin.reports.figures.papers import GALLERIES
from delaymargin.reports.figures.papers.ozbay import sampled_norms
from delaymargin.reports.pages.papers import papers_report
from delaymargin.verify.papers import CLAIMS, PAPERS

_REMARK = "sun-ma-region-for-any-sign"
FIGURES = {"almodaresi": 8, "chen": 5, "farkh": 19, "ozbay": 10, "sun-ma": 12}


def plates(key):
    return [plate for topic in GALLERIES[key].topics for plate in topic.plates]


def figure_numbers(text):
    for first, word, last in re.findall(r"Figures? (\d+)(?: (and|to) (\d+))?", text):
        yield from (
            range(int(first), int(last) + 1) if word == "to" else {int(first), int(last or first)}
        )


@pytest.mark.parametrize("key", FIGURES)
def test_every_figure_is_redrawn_or_excused(key):
    openings = [plate.caption.partition(". ")[0] for plate in plates(key)]
    named = set(figure_numbers(" ".join([*openings, GALLERIES[key].left_out])))
    assert named == set(range(1, FIGURES[key] + 1))
    (paper,) = (paper for paper in PAPERS if paper.key == key)
    for topic in GALLERIES[key].topics:
        assert any(topic.bears_on(claim.where) for claim in paper.claims), topic.heading


@pytest.mark.slow
def test_the_page():
    chosen = ("farkh-pid-triangle", "farkh-example-2", "farkh-example-5", _REMARK)
    # The page must show what the checks find, and not what is recorded.
    claims = [replace(claim, recorded="proved") for claim in CLAIMS if claim.id in chosen]
    page = Page(papers_report("<b>Five</b>", claims))
    assert page.text.count("<b>Five</b>") == 2
    assert "3 claims of 5 papers: 1 reproduced, 1 misprinted, 1 refuted as stated." in page.text
    papers, _, beyond = page.text.partition("are not in the tally: 1 argued.")
    assert "--kp -0.3 --kd 2" in beyond and _REMARK not in papers
    assert "There is no picture" not in page.text
    assert len(page.pictures) == sum(len(plates(key)) for key in FIGURES)
    beside = page.text.partition("Where the set is no triangle")[2].partition("The whole PID")[0]
    (refuted,) = (claim for claim in claims if claim.id == chosen[0])
    for words in ("In place of Figure 7", "refuted", refuted.statement, refuted.correction):
        assert words in beside
    assert re.search(r'delaymargin (margin|region) "', beside)
    for number in ("maximum 0.606051", "maximum 0.232868", "up to 25.45", "margin 0.7796"):
        assert any(number in picture for picture in page.pictures), number


@pytest.mark.parametrize(
    ("example", "plant", "options"),
    [
        (3, "(s-1)/(s(s+6)(s^2+8s+17))", {}),
        (4, "0.8exp(-0.5s)(s-10)/(s^3(s+4)(s+exp(-s)))", {"lag": 0.05, "integral": False}),
    ],
)
def test_the_drawn_norms_are_the_certified_ones(example, plant, options):
    design = dm.design_for_integrators(plant, 0.75, derivative=-0.4, digits=5, **options)
    certified = [float(norm) for norm in design.details["norms"]]
    assert sampled_norms(example, -0.4) == pytest.approx(certified, rel=1e-3)


def test_the_papers_take_no_loop(command):
    for extra in (["1/s"], ["--kp", 1], ["--delay", 1]):
        assert command("report", "--papers", *extra)[0] == 2
