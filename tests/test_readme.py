import re
from pathlib import Path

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
