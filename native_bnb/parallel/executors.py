"""Calls to objects that live on an executor's workers. The executor does all scheduling and transport."""

import pickle
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from typing import Any

_RESIDENTS_PER_THREAD = 2
_RECOUNT_SECONDS = 1.0

# The one piece of state outside a solve: an executor offers no other way to keep a problem on a worker.
_worker = threading.local()


class ExecutorRemote:
    """A Dask client, or any `concurrent.futures.Executor` with about `workers` workers."""

    def __init__(self, executor: Any, workers: int) -> None:
        self.executor, self._workers = executor, workers
        self.is_dask = hasattr(executor, "nthreads") and hasattr(executor, "scheduler_info")

    def start_workers(self) -> None:
        """Called before a run starts its threads.

        A process pool forks at its first task, and a lock that another thread holds then is never released
        in the workers.
        """
        if isinstance(self.executor, ProcessPoolExecutor):
            with suppress(RuntimeError):  # it is broken or shut down, as the run will report
                self.executor.submit(bool)

    def slots(self) -> int:
        """How many tasks to keep in flight: more than can run, so that no worker waits for its next."""
        running = max(1, int(sum(self.executor.nthreads().values()))) if self.is_dask else self._workers
        return running + min(running, 2 + running // 8)

    def fan_out(self, work: Callable[[], None], abort: Callable[[], None]) -> None:
        """Runs `work` on a thread per slot, adding threads as workers join, until one of them returns."""
        errors: list[BaseException] = []
        threads: list[threading.Thread] = []
        ended = threading.Event()

        def guarded(function: Callable[[], None]) -> None:
            try:
                function()
            except BaseException as error:
                errors.append(error)
                abort()
            ended.set()

        def add_threads() -> None:
            while not ended.is_set():
                for _ in range(self.slots() - len(threads)):
                    threads.append(threading.Thread(target=guarded, args=[work], name="mowcsp-remote"))
                    threads[-1].start()
                ended.wait(_RECOUNT_SECONDS)

        # Asking a lost scheduler for its workers can hang, so that is not done in this thread.
        threading.Thread(target=guarded, args=[add_threads], name="mowcsp-recount", daemon=True).start()
        ended.wait()
        for thread in threads:
            with suppress(RuntimeError):  # it has yet to start, and will find no work
                thread.join()
        if errors:
            raise errors[0]

    def resident(self, make: Callable[..., Any], *arguments: Any) -> "_Resident":
        return _Resident(self, make, *arguments)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.executor.submit(function, *arguments, **{"pure": False} if self.is_dask else {})

    def result(self, future: Any, is_stopped: Callable[[], object]) -> Any:
        """The future's result, or None once it has been cancelled because the run is stopped."""
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        while not done.wait(0.02):
            if self.is_dask and self.executor.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost")
            if is_stopped():
                future.cancel()
                return None
        return future.result()


class _Resident:
    """An object that each worker builds once, from `make(*arguments)`, and keeps between calls."""

    def __init__(self, remote: ExecutorRemote, make: Callable[..., Any], *arguments: Any) -> None:
        self._remote, self._key, self._parcel = remote, uuid.uuid4().hex, pickle.dumps((make, arguments))
        # Dask moves a task's result to each worker once, and computes it again if all who hold it are lost.
        self._shared = remote.submit(bytes, self._parcel) if remote.is_dask else None

    def call(self, method: str, arguments: tuple[Any, ...], is_stopped: Callable[[], object]) -> Any:
        request = pickle.dumps((method, arguments))
        for parcel in (self._shared, self._parcel):
            reply = self._remote.result(self._remote.submit(serve, self._key, parcel, request), is_stopped)
            if reply != b"":
                break
        return reply and pickle.loads(reply)


def serve(key: str, parcel: bytes | None, request: bytes) -> bytes:
    """Runs on a worker. An empty reply asks for the parcel."""
    residents = vars(_worker).setdefault("residents", {})
    if key not in residents:
        if parcel is None:
            return b""
        make, arguments = pickle.loads(parcel)
        while len(residents) >= _RESIDENTS_PER_THREAD:
            del residents[next(iter(residents))]
        residents[key] = make(*arguments)
    method, arguments = pickle.loads(request)
    return pickle.dumps(getattr(residents[key], method)(*arguments))
