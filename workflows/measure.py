"""Run the commands that docs/accuracy.md shows, and keep what each section's commands print."""

import argparse
import os
import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
STARTS = {"python": [sys.executable], "pytest": [sys.executable, "-m", "pytest"]}


def commands(page: Path = ROOT / "docs" / "accuracy.md") -> dict[str, list[list[str]]]:
    """The words of each indented command, by its section's anchor."""
    sections = {}
    for text in page.read_text("utf-8").split("\n## ")[1:]:
        anchor = re.sub(r"[^\w -]", "", text.partition("\n")[0]).lower().replace(" ", "-")
        lines = re.findall(r"^    ((?:python|pytest) .*)", text, re.M)
        sections[anchor] = [shlex.split(line) for line in lines]
    return sections


def succeeds(words: list[str], data: Path, log: Path) -> bool:
    arguments = [str(data.resolve()) if word == "DATA" else word for word in words[1:]]
    environment, start = {"OPENBLAS_NUM_THREADS": "1", **os.environ}, time.perf_counter()
    with log.open("a") as out:
        print("$", shlex.join(words), file=out, flush=True)
        done = subprocess.run(
            STARTS[words[0]] + arguments, cwd=ROOT, env=environment, stdout=out, stderr=out
        )
    verdict = "FAILED" if done.returncode else "done"
    print(f"{verdict} in {time.perf_counter() - start:.0f} s: {shlex.join(words)}", flush=True)
    return not done.returncode


def main(arguments: list[str] | None = None) -> int:
    sections, parser = commands(), argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"by default all of {', '.join(sections)}")
    parser.add_argument("--data", type=Path, required=True, help="the folder of real records")
    parser.add_argument("--out", type=Path, default=Path("results/accuracy"))
    args = parser.parse_args(arguments)
    if unknown := [name for name in args.sections if name not in sections]:
        parser.error(f"there is no section {unknown[0]}; choose from {', '.join(sections)}")
    if not args.data.is_dir():
        parser.error(f"{args.data} is not a folder")
    args.out.mkdir(parents=True, exist_ok=True)
    results = []
    for name in args.sections or sections:
        (log := args.out / f"{name}.txt").write_text("")
        results += [succeeds(words, args.data, log) for words in sections[name]]
    return int(not all(results))


if __name__ == "__main__":
    sys.exit(main())
