import re
from pathlib import Path

import pytest
from figures import alike

ROOT = Path(__file__).parents[1]


def test_every_page_with_an_example_is_followed_by_a_test():
    tests = "".join(
        (ROOT / "tests" / f"test_{k}.py").read_text("utf-8") for k in ("manual", "reference")
    )
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    example = re.compile(r"^```python|^```sh\nseqreg|^\$ seqreg", re.M)
    with_one = [page.name for page in pages if example.search(page.read_text("utf-8"))]
    assert "README.md" in with_one
    assert [name for name in with_one if f'{name}"' not in tests] == []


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
