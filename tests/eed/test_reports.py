import html
import json
import re

import pytest

import eed
import instances
from tests.support.browser import CHROMIUM, title_of
from tests.support.cases import pair

HOSTILE = pair(
    [200, 210], {"name": "<script>alert(1)</script>"}, {"name": "$\\frac{$"}, name="<b>bold</b>", currency="$"
)
# Put in place of the page's policy, which forbids scripts, to report how the browser has laid it out.
PROBE = """<script>addEventListener('load', () => document.title = JSON.stringify({
  overflow: document.documentElement.scrollWidth - innerWidth,
  top: document.querySelector('h1').getBoundingClientRect().top,
  answer: document.querySelector('h1').innerText, images: [...document.images].map(image => image.naturalWidth),
  scripts: document.scripts.length, broken: [...document.querySelectorAll('td.broken')].map(cell => cell.innerText),
  curves: [...document.querySelectorAll('svg')].map(svg => svg.getBoundingClientRect().width)}))</script>"""


def in_browser(item, folder):
    item.report(folder / "page.html")
    page = (folder / "page.html").read_text("utf-8")
    assert not re.search(r"(src|href)=\"(?!data:)|url\(", page)
    (folder / "probe.html").write_text(
        re.sub(r'<meta http-equiv="Content-Security-Policy"[^>]*>', PROBE, page), "utf-8"
    )
    return json.loads(html.unescape(title_of(folder / "probe.html")))


def week():
    (record,) = instances.records_of(eed.load("ded10"))
    return eed.check("ded10", record.schedule * 7, demand=eed.load("ded10").demand * 7, bound=False)


def published():
    return eed.check("ded10", instances.published("mahadevan2015")["claims"][5]["schedule"])


PAGES = {
    "140 units": (
        lambda: eed.solve("eld140", method="ipopt", settings={"starts": 1}),
        "eld140, least cost",
        140,
    ),
    "168 periods": (week, "ded10, schedule", 10),
    "violation": (published, "ded10, schedule: infeasible", 10),
    "front": (lambda: eed.pareto("eed3", points=5), "eed3, front of 5 points: optimal", 0),
    "hostile names": (lambda: eed.solve(HOSTILE), "<b>bold</b>, least cost: optimal", 2),
}


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize("page", PAGES)
def test_a_page_works_offline_with_the_answer_first(page, tmp_path):
    make, answer, curves = PAGES[page]
    seen = in_browser(make(), tmp_path)
    assert seen["answer"].startswith(answer) and seen["top"] < 100
    assert seen["overflow"] <= 0 and seen["scripts"] == 1
    assert seen["images"] and min(seen["images"]) > 600
    assert len(seen["curves"]) == curves and all(width > 150 for width in seen["curves"])
    assert page != "violation" or seen["broken"] == ["131.650"]


def test_report_and_plot_flags(cli, tmp_path):
    assert cli("solve", "eed6", "--report", "r.html", "--plot", "p.svg", "--out", "r.json")[0] == 0
    assert cli("check", "eed6", "r.json", "--report", "c.html", "--plot", "c.pdf")[0] == 0
    assert cli("solve", "eld3", "--demand", 5000, "--report", "none.html", "--plot", "none.png")[0] == 1
    assert sorted(file.name for file in tmp_path.iterdir()) == [
        "c.html",
        "c.pdf",
        "none.html",
        "p.svg",
        "r.html",
        "r.json",
    ]
    assert "more than the capacity" in (tmp_path / "none.html").read_text("utf-8")
    assert cli("solve", "eld3", "--report", "r.txt")[0] == 2


def test_a_notebook_gets_a_plot_as_a_picture():
    assert eed.solve(HOSTILE).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_notebook_gets_the_page_in_a_frame():
    shown = eed.solve(HOSTILE)._repr_html_()
    assert shown.startswith("<iframe sandbox") and "<script" not in html.unescape(shown)


@pytest.fixture(scope="module")
def audit(compiled):
    return eed.reproduce(trials=0)


def test_the_audit_covers_every_claim_and_is_fair(audit):
    assert len(audit.claims) == 47
    rows = {(row["system"], row["method"], row["objective"]): row for row in audit.claims}
    short = rows["eld6", "CLPSO", "cost"]
    assert (short["verdict"], short["claims"], short["ours"]) == ("infeasible", {"cost": "impossible"}, None)
    assert short["recomputed"]["cost"] == pytest.approx(15442.7186)
    assert "0.056" in short["data_differs"]
    assert "ceed" not in rows["ceed6-24h", "PSO-TLBO", "ceed"]["claims"]
    assert rows["eed10", "NSPSO", "compromise"]["claims"]["pair"] == "dominated"
    assert rows["ded10", "CLPSO", "cost"]["data_differs"] is None


def test_a_paper_is_run_as_it_says_and_with_our_defaults(cli, tmp_path):
    status, result, _ = cli("reproduce", "sitayeb2016", "--trials", 1, "--out", "again", "--json")
    assert (status, len(result["claims"])) == (0, 5)
    for row in result["claims"]:
        for setup in ("as_paper", "defaults"):
            assert row["lower_bound"] <= row["ours"][setup]["best"] < 1.001 * row["lower_bound"]
    assert sorted(file.name for file in (tmp_path / "again").iterdir()) == [
        "claims.json",
        "findings.md",
        "report.html",
    ]
    assert "Our data may differ" in cli("reproduce", "sitayeb2016", "--trials", 0)[1]
