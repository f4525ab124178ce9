import re
from pathlib import Path

import pytest
from figures import alike

ROOT = Path(__file__).parents[1]


def test_the_example_runs_and_finds_the_late_warm_season_of_1983(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)
    exec(code, {})
    delay, lower, upper = map(float, re.findall(r"[+-]\d+", capsys.readouterr().out))
    assert lower < delay < upper
    assert 0 < delay < 30


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name} links to {link}"


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("In 1998, on 1 Mar: moving earlier, -1.9 (-3.1 to -0.3).", True),
        ("In 1998, on 28 Feb: moving later, -1.7 (-2.9 to -0.55).", False),
        ("In 1998, on 28 Feb: moving earlier, +1.7 (-2.9 to -0.55).", False),
        ("In 1998, on 28 Feb: moving earlier, -90 (-2.9 to -0.55).", False),
        ("In 1998, on 8 Mar: moving earlier, -1.7 (-2.9 to -0.55).", False),
        ("In 1997, on 28 Feb: moving earlier, -1.7 (-2.9 to -0.55).", False),
    ],
)
def test_shown_output_is_held_to_its_words_and_nearly_to_its_figures(printed, same):
    assert alike("In 1998, on 28 Feb: moving earlier, -1.7 (-2.9 to -0.55).", printed) == same
