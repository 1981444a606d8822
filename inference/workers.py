"""Running tasks on all cores, and showing how far they are."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from threading import Event

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn
from threadpoolctl import threadpool_limits

LOG_INTERVAL = 30.0  # seconds between lines, where a bar cannot be redrawn


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_parallel[T](task: Callable[[int, Event], T], count: int, cores: int) -> list[T]:
    """task(i, stop) for each i, in threads. `stop` is set if another task fails, or on Ctrl-C.

    The compiled density releases the interpreter's lock, so threads use whole cores.
    """
    stop = Event()
    with threadpool_limits(1), ThreadPoolExecutor(cores) as pool:
        futures = [pool.submit(task, i, stop) for i in range(count)]
        try:
            for future in as_completed(futures):
                future.result()  # raises as soon as any task has
            return [future.result() for future in futures]
        except BaseException:
            stop.set()
            pool.shutdown(cancel_futures=True)
            raise


class Display:
    """Progress on standard error: bars in a terminal or a notebook, and lines in a log."""

    def __init__(self, visible: bool) -> None:
        self._console = Console(stderr=True, quiet=not visible, highlight=False, markup=False)
        self._live = visible and (self._console.is_terminal or self._console.is_jupyter)

    @contextmanager
    def task(self, title: str, totals: Sequence[int] = ()) -> Iterator[Callable[[int, int], None]]:
        """Show a task while it runs. Yields report(part, done), where `totals` sizes the parts."""
        began = logged = time.monotonic()
        done, total = [0] * len(totals), sum(totals)
        columns = (SpinnerColumn(), *Progress.get_default_columns()[:3], TimeElapsedColumn())
        bar = Progress(*columns, console=self._console, transient=True, disable=not self._live)
        line = bar.add_task(title, total=total or None)

        def report(part: int, count: int) -> None:
            nonlocal logged
            done[part] = count
            bar.update(line, completed=sum(done))
            if not self._live and time.monotonic() - logged > LOG_INTERVAL:
                logged = time.monotonic()
                self._console.print(f"  {sum(done) / total:.0%}")

        if self._live:
            with bar:
                yield report
            self._console.print(f"{title}: {time.monotonic() - began:.0f} s", soft_wrap=True)
        else:
            self._console.print(f"{title} ...", soft_wrap=True)
            yield report
            self._console.print(f"  done in {time.monotonic() - began:.0f} s")
