"""Runs trials on this machine's cores or on a Dask cluster, and keeps their order."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from multiprocessing import get_context
from typing import TypeVar

from secest_ros import __version__
from secest_ros.errors import SecestError, how_to_install

_Trial = TypeVar('_Trial')
_Result = TypeVar('_Result')


def in_parallel(
    work: Callable[[_Trial], _Result],
    trials: Sequence[_Trial],
    jobs: int | None,
    scheduler: str | None,
) -> AbstractContextManager[Iterator[_Result]]:
    """Use the cluster of a `scheduler`, or else this machine."""
    if scheduler is None:
        return on_cores(work, trials, jobs)
    return on_cluster(work, trials, scheduler)


@contextmanager
def on_cores(
    work: Callable[[_Trial], _Result], trials: Sequence[_Trial], jobs: int | None
) -> Iterator[Iterator[_Result]]:
    """Use so many processes; by default one per core."""
    count = min(jobs or os.cpu_count() or 1, len(trials))
    ignore_interrupts = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    with get_context('spawn').Pool(count, ignore_interrupts) as pool:
        yield pool.imap(work, trials)


@contextmanager
def on_cluster(
    work: Callable[[_Trial], _Result], trials: Sequence[_Trial], scheduler: str
) -> Iterator[Iterator[_Result]]:
    """Use the workers of a running scheduler. Leaving cancels what is not done."""
    try:
        from distributed import Client, KilledWorker
    except ModuleNotFoundError:
        raise SecestError(f'--scheduler needs Dask. {how_to_install("distributed")}') from None

    def version() -> str | None:  # a local function travels whole, so it runs without the package
        try:
            return __import__('secest_ros').__dict__.get('__version__')
        except ImportError:
            return None

    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SecestError(
            f'--scheduler: {error}. Give the address that `dask scheduler` printed.'
        ) from None
    with client:
        versions = {scheduler: client.run_on_scheduler(version), **client.run(version)}
        for address, found in versions.items():
            if found != __version__:
                raise SecestError(
                    f'{address} has {f"secest_ros {found}" if found else "no secest_ros"}. '
                    f'Install {__version__} for the scheduler and for every worker.'
                )
        try:
            yield (each.result() for each in client.map(work, trials, pure=False))
        except KilledWorker as error:
            raise SecestError(f'The cluster lost a run. {error}') from None
