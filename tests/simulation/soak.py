"""Plays many histories on all cores, or tells the story of one."""

import argparse
import gc
import logging
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import SimpleQueue
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import structlog

from syncd.cli import COLLECT_AFTER
from tests.scratch import memory_folder
from tests.simulation import connector
from tests.simulation.history import History
from tests.simulation.oracle import Violation

BATCH = 50


def play(seeds):
    """Yields each seed's history, and the violation that ended it or None."""
    with (
        TemporaryDirectory(dir=memory_folder()) as name,
        connector.installed(Path(name)),
        # Events come with requests, so there is nothing to poll for while a run waits.
        patch("syncd.team.api.POLL_SECONDS", 60),
    ):
        for seed in seeds:
            history = History(seed, Path(name))
            try:
                history.play()
            except Violation as violation:
                yield seed, history, violation
            except Exception as error:
                error.add_note(f"in the history with seed {seed}")
                raise
            else:
                yield seed, history, None


def story(seed, history, violation):
    return "\n".join([*history.story, f"seed {seed}: {violation or 'no rule was broken'}"])


def _start_worker(cores):
    _silence()
    gc.freeze()
    gc.set_threshold(COLLECT_AFTER)
    # Each request is handed to a thread, which is much quicker on the same core.
    if hasattr(os, "sched_setaffinity"):
        available = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {available[cores.get() % len(available)]})


def _batch(seeds):
    counts, failures = Counter(), []
    for seed, history, violation in play(seeds):
        counts += history.counts
        if violation:
            failures.append((seed, str(violation)))
    return counts, failures


def _silence():
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))


def _soak(seeds, processes):
    started, counts, failed = time.monotonic(), Counter(), []
    batches = [seeds[start : start + BATCH] for start in range(0, len(seeds), BATCH)]
    processes, cores = processes or os.cpu_count(), SimpleQueue()
    for core in range(processes):
        cores.put(core)
    with ProcessPoolExecutor(processes, initializer=_start_worker, initargs=(cores,)) as pool:
        for more, failures in pool.map(_batch, batches):
            counts += more
            for seed, violation in failures:
                failed.append(seed)
                print(f"seed {seed}: {violation}", flush=True)
    print(f"{len(seeds):,} histories in {time.monotonic() - started:.0f} s, {len(failed)} failed")
    for topic in dict.fromkeys(topic for topic, _ in sorted(counts)):
        kinds = {kind: count for (each, kind), count in sorted(counts.items()) if each == topic}
        listed = ", ".join(f"{kind.replace('_', ' ')} {count:,}" for kind, count in kinds.items())
        print(f"{sum(kinds.values()):,} {topic}: {listed}")
    return failed


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--processes", type=int, help="default: one for each core")
    parser.add_argument("--seed", type=int, help="tell this history's story, and play no other")
    options = parser.parse_args()
    seeds = [options.seed]
    if options.seed is None:
        seeds = _soak(range(options.first, options.first + options.histories), options.processes)
    _silence()
    for seed, history, violation in play(seeds[:1]):
        print(story(seed, history, violation))
        return 1 if violation or options.seed is None else 0
    return 0


if __name__ == "__main__":
    sys.exit(main())
