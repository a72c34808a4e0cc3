"""Writing to the terminal. Users' text is always written as plain text, never as markup."""

from __future__ import annotations

import json
import os
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from rich.cells import cell_len

from eed.reports.wording import Grid, Summary, number, percent, printable

if TYPE_CHECKING:
    from eedmodel.results.result import Progress


def write_json(data: dict[str, Any], indent: int | None = None) -> None:
    print(json.dumps(data, allow_nan=False, indent=indent))


def width() -> int:
    return shutil.get_terminal_size((120, 24)).columns


def print_summary(summary: Summary) -> None:
    from rich.console import Console
    from rich.text import Text

    print()
    for subject, verdict, colour in summary.coloured():
        Console(soft_wrap=True).print(Text.assemble(f"{printable(subject)}: ", (verdict, f"bold {colour}")))
    print_facts(summary.facts)


def print_grid(grid: Grid) -> None:
    if grid.rows:
        print_table(*grid)


def print_facts(facts: Sequence[tuple[str, str]]) -> None:
    """Labelled lines, wrapped under their own start."""
    margin = max(len(label) for label, _ in facts) + 2
    for label, text in facts:
        if text:
            lines = textwrap.wrap(
                printable(text), max(width() - margin, 30), break_long_words=False, break_on_hyphens=False
            )
            print(printable(label).ljust(margin) + ("\n" + " " * margin).join(lines))


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1, repeat: int = 0) -> None:
    """A table too wide for the terminal continues below, so that no digit is cut.

    The first ``left`` columns align left, and so do the first of every ``repeat``.
    """
    columns = [[printable(cell) for cell in column] for column in zip(header, *rows, strict=True)]
    widths = [max(map(cell_len, column)) for column in columns]
    keys = list(range(min(left, 2, len(columns))))  # repeated in each continuation
    pages, used = [keys.copy()], sum(widths[k] + 2 for k in keys) - 2
    for index in range(len(keys), len(columns)):
        if used + 2 + widths[index] > width() and pages[-1] != keys:
            pages.append(keys.copy())
            used = sum(widths[k] + 2 for k in keys) - 2
        pages[-1].append(index)
        used += 2 + widths[index]
    for page in pages:
        print()
        for line in range(len(rows) + 1):
            cells = [
                (
                    columns[k][line],
                    " " * (widths[k] - cell_len(columns[k][line])),
                    k % (repeat or len(columns)) < left,
                )
                for k in page
            ]
            print("  ".join(text + gap if flush else gap + text for text, gap, flush in cells).rstrip())
            if line == 0:
                print("  ".join("-" * widths[k] for k in page))


@contextmanager
def _guarding_standard_output() -> Iterator[None]:
    """Send whatever a solver's C code prints to standard error, so that standard output holds only the answer."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None] | None]:
    """A listener that keeps one line up to date on standard error, if that is a terminal."""
    with _guarding_standard_output():
        if not sys.stderr.isatty():
            yield None
            return
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        began = time.perf_counter()
        latest: list[Progress] = []

        def line() -> Text:
            return Text(
                f"{time.perf_counter() - began:.0f} s  {_state(latest[0]) if latest else 'building the model'}"
            )

        def listen(progress: Progress) -> None:
            latest[:] = [progress]

        with Live(get_renderable=line, console=Console(stderr=True), transient=True, redirect_stdout=False):
            yield listen


@contextmanager
def progress_bar(noun: str) -> Iterator[Callable[[int, int], None] | None]:
    """A bar with the time left, on standard error if that is a terminal. It is told the count done and the total."""
    with _guarding_standard_output():
        if not sys.stderr.isatty():
            yield None
            return
        from rich import progress
        from rich.console import Console

        columns = (
            noun,
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            "left",
        )
        with progress.Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            speed_estimate_period=600,
        ) as bar:
            tasks = [bar.add_task(noun, total=None)]

            def advance(done: int, total: int) -> None:
                if bar.tasks[0].total is None:  # trials from an earlier run must not count as speed
                    bar.reset(tasks[0], total=total, completed=done)
                bar.update(tasks[0], completed=done)

            yield advance


def _state(progress: Progress) -> str:
    parts = {
        "best {}": progress.objective is not None and number(progress.objective, 2),
        "bound {}": progress.lower_bound is not None and number(progress.lower_bound, 2),
        "gap {}": progress.gap is not None and percent(progress.gap),
        "{} evaluations": progress.evaluations and f"{progress.evaluations:,}",
    }
    return "  ".join([progress.stage, *(label.format(value) for label, value in parts.items() if value)])
