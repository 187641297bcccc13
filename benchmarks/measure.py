"""Timing two ways of doing one job, and printing their ratio."""

import gc
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

_ROOT = Path(__file__).parents[1]


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    gc.collect()
    started = clock()
    work()
    return clock() - started


def side_by_side(
    ours: Callable[[], object],
    theirs: Callable[[], object],
    rounds: int = 5,
    clock: Callable[[], float] = time.process_time,
) -> tuple[float, float]:
    """The best time of each, taking turns so that both meet the same machine."""
    times = [(seconds(ours, clock), seconds(theirs, clock)) for _ in range(rounds)]
    return min(time for time, _ in times), min(time for _, time in times)


def python_process(*arguments: str) -> Callable[[], object]:
    paths = [str(_ROOT / "layers/pricecore"), str(_ROOT / "functions/convert")]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    return lambda: subprocess.run(
        [sys.executable, *arguments], env=environment, check=True, capture_output=True
    )


def report(work: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{work:<58}{figure:<46}{target:<12}{verdict}".rstrip(), flush=True)


def report_speedup(work: str, ours: float, theirs: float, target: float) -> None:
    figure = f"{theirs / ours:.2f}x ({ours:.3f} s against {theirs:.3f} s)"
    report(work, figure, f">= {target:g}x", theirs / ours >= target)
