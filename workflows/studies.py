"""The command line of a study whose parts are the public methods of a class."""

import argparse
import os
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

Lines = Iterator[str]


def parser(study: type, description: str | None) -> argparse.ArgumentParser:
    parts = [name for name in vars(study) if not name.startswith("_")]
    result = argparse.ArgumentParser(description=description)
    result.add_argument("parts", nargs="+", choices=parts, metavar="PART", help=", ".join(parts))
    result.add_argument("--data", type=Path, help="the folder of real records")
    return result


def parse(
    parser: argparse.ArgumentParser, arguments: list[str] | None, simulated: Collection[str]
) -> argparse.Namespace:
    """Only the `simulated` parts can run without the real records."""
    args = parser.parse_args(arguments)
    if not args.data and set(args.parts) - set(simulated):
        parser.error("those parts need --data")
    return args


def report(study: Any, parts: list[str]) -> None:
    for part in parts:
        for line in getattr(study, part)():
            print(f"{part:<12}{line}", flush=True)


def report_in_parallel(study: Callable[..., Any], args: argparse.Namespace) -> None:
    """The study is made with a `map` that has a process for each core, and the arguments."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        report(study(pool.map, args), args.parts)
