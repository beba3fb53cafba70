"""Following a run through Snakemake's log records, and showing how far it has come."""

import logging
import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from beamstat.pipeline.job import count_file
from beamstat.pipeline.resources import Cost, cost_of, mean_cost_of
from beamstat.study.grid import Study

_SECONDS_BETWEEN_DRAWS = 0.2
_SECONDS_BETWEEN_LINES = 5, 300  # at first, and at most
_LAYOUT = "{percentage:3.0f}% |{bar}| {desc}, {remaining} left"
_PLAIN_LAYOUT = _LAYOUT.replace(" |{bar}|", "")


class _Started(NamedTuple):
    rule: str
    cost: Cost
    counter: Path | None


class State(NamedTuple):
    """The share of the expected core time that is done, and the same in words."""

    share: float
    words: str


class Progress(logging.Filter):
    """The work of a run, done and to do. As a filter, it sees every record and stops none."""

    def __init__(self, study: Study, folder: Path) -> None:
        super().__init__()
        self._study, self._folder = study, folder
        self._lock = threading.Lock()
        self._means: dict[str, Cost] = {}
        self._waiting: Counter[str] = Counter()
        self._started: dict[int, _Started] = {}
        self._running: set[int] = set()

    def filter(self, record: Any) -> bool:
        """Take note of the plan, and of each job that starts or ends."""
        event = getattr(record, "event", None)
        with self._lock:
            if event == LogEvent.RUN_INFO and hasattr(record, "stats") and not self._means:
                self._waiting = Counter(record.stats)
                del self._waiting["total"]
                self._means = {rule: mean_cost_of(self._study, rule) for rule in self._waiting}
            elif event == LogEvent.JOB_INFO:
                if record.jobid not in self._started:  # else it is a retry
                    self._waiting[record.rule_name] -= 1
                cost = cost_of(self._study, record.rule_name, record.wildcards)
                counter = count_file(self._folder / record.log[0]) if record.log else None
                self._started[record.jobid] = _Started(record.rule_name, cost, counter)
                self._running.add(record.jobid)
            elif event == LogEvent.JOB_FINISHED:
                self._running.discard(record.job_id)
        return True

    def _costs(self) -> list[Cost]:
        waiting = [cost for rule, cost in self._means.items() for _ in range(self._waiting[rule])]
        return [*waiting, *(job.cost for job in self._started.values())]

    @property
    def core_seconds(self) -> float:
        """The expected core time of all jobs of the run."""
        with self._lock:
            return sum(cost.seconds for cost in self._costs())

    def _share_of(self, jobid: int) -> float:
        job = self._started[jobid]
        if jobid not in self._running:
            return 1
        if job.counter and job.cost.trials:
            with suppress(OSError, ValueError):  # not there yet, or being written
                return min(1, int(job.counter.read_text()) / job.cost.trials)
        return 0

    def state(self) -> State | None:
        """Say how far the run has come; None while it has no work."""
        with self._lock:
            costs = self._costs()
            done = [(self._share_of(jobid), job.cost) for jobid, job in self._started.items()]
            rules = sorted({self._started[jobid].rule for jobid in self._running} - {"stamp"})
        seconds, trials = sum(c.seconds for c in costs), sum(c.trials for c in costs)
        if not seconds:
            return None
        tried = sum(share * cost.trials for share, cost in done)
        counted = f"{tried:,.0f} of {trials:,.0f} trials"
        words = counted if tried < trials else ", ".join(rules) or "merging"
        return State(sum(share * cost.seconds for share, cost in done) / seconds, words)


def _draw_bar(progress: Progress, terminal: TextIO, ended: threading.Event) -> None:
    options: dict[str, Any] = {"smoothing": 0, "dynamic_ncols": True, "leave": False}
    with tqdm(desc="planning", total=1, file=terminal, bar_format=_LAYOUT, **options) as bar:
        while not ended.wait(_SECONDS_BETWEEN_DRAWS):
            if (state := progress.state()) and state.share >= bar.n:
                bar.n = min(1, state.share)
                bar.set_description_str(state.words)


def _print_lines(progress: Progress, file: TextIO, ended: threading.Event) -> None:
    start, (least, most) = time.monotonic(), _SECONDS_BETWEEN_LINES
    # The lines thin out, so that a run of days leaves a log that can be read.
    while not ended.wait(min(most, max(least, (time.monotonic() - start) / 5))):
        if state := progress.state():
            share, elapsed = min(1, state.share), time.monotonic() - start
            line = tqdm.format_meter(
                share, 1, elapsed, prefix=state.words, bar_format=_PLAIN_LAYOUT
            )
            print(line, file=file, flush=True)


@contextmanager
def showing(progress: Progress, stream: TextIO) -> Iterator[None]:
    """Show a bar on a terminal, or else print a plain line now and then."""
    ended = threading.Event()
    show = _draw_bar if stream.isatty() else _print_lines
    thread = threading.Thread(target=show, args=(progress, stream, ended), daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()
