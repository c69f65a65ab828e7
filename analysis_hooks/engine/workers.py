"""Runs jobs in this process, on this computer's cores, or on a Dask cluster."""

from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from functools import partial

import psutil
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from analysis_hooks.engine.fingerprints import code_fingerprint
from analysis_hooks.engine.jobs import Job, execute, execute_elsewhere, execute_on_cluster, failure
from stimuli_gen.refusal import Refusal

_BYTES_A_WORKER = 2 * 1024**3
_CONNECT_S = 10

Done = Generator[tuple[str, bytes], None, None]


def run_jobs(
    jobs: Sequence[Job], *, processes: int | None, scheduler: str | None, progress: bool
) -> Done:
    """Each job's key and outcome, as soon as it is known."""
    if not jobs:
        return
    console = Console(stderr=True, quiet=not progress, markup=False, highlight=False)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn()
    with Progress(*columns, TimeElapsedColumn(), console=console) as bars:
        titles = {job.key: job.call.name + ("" if job.listener else ", group") for job in jobs}
        every = list(titles.values())
        rows = {title: bars.add_task(title, total=every.count(title)) for title in sorted({*every})}
        portable = [job for job in jobs if job.call.portable]
        here = (execute(job) for job in jobs if not job.call.portable)
        away = (
            _on_cluster(portable, scheduler, console) if scheduler else _local(portable, processes)
        )
        for source in here, away:
            with closing(source):
                for key, packed in source:
                    yield key, packed
                    bars.advance(rows[titles[key]])


def _local(jobs: Sequence[Job], processes: int | None) -> Done:
    import joblib

    fitting = max(psutil.virtual_memory().available // _BYTES_A_WORKER, 1)
    count = processes or min(joblib.cpu_count(only_physical_cores=True), fitting)
    if count == 1 or len(jobs) < 2:
        yield from map(execute, jobs)
        return
    waiting = {job.key for job in jobs}
    parallel = joblib.Parallel(min(count, len(jobs)), return_as="generator_unordered", batch_size=1)
    try:
        for key, packed in parallel(joblib.delayed(execute_elsewhere)(job) for job in jobs):
            waiting.discard(key)
            yield key, packed
    except BrokenExecutor:
        reason = "A worker died, perhaps out of memory. Analyse again with --jobs 1."
        yield from ((key, failure(reason)) for key in waiting)


def _on_cluster(jobs: Sequence[Job], scheduler: str, console: Console) -> Done:
    try:
        import distributed
    except ImportError:
        raise Refusal(
            '--scheduler needs Dask. Install tonebooth with its extra "cluster".'
        ) from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise Refusal(
            f'No Dask scheduler answers at "{scheduler}" ({error}). Give the address that '
            "`dask scheduler` printed, as in tcp://127.0.0.1:8786."
        ) from None
    with client:
        if not client.nthreads():
            console.print("The scheduler has no workers yet. Waiting for one.")
        # Inside a partial, Dask doesn't take the job apart in search of its own tasks.
        tasks = {job.key: partial(execute_on_cluster, job, code_fingerprint()) for job in jobs}
        keys = {client.submit(task, pure=False): key for key, task in tasks.items()}
        for future in distributed.as_completed(keys, loop=client.loop):
            key = keys.pop(future)
            try:
                packed = future.result()[1]
            except Exception as error:
                packed = failure(f"The cluster could not do it. {type(error).__name__}: {error}")
            future.release()
            yield key, packed
