"""One and two Dask worker processes on this machine, and a simulation of larger clusters.

The simulation replays the two-worker run's task times in their order. The solving process hands out tasks one
at a time, at its measured cost per task. Work starts as one task, and each that ends can release only a few
more. It does not model the network, or the extra search that staler points cause.
"""

import heapq
import time

import networkx as nx
from distributed import Client, LocalCluster, get_task_stream
from instances import Pairwise
from measuring import duration, header, row, timed

import mowcsp_ortools as mo

# Each row: a label, the back end, the problem, and how many tasks one can release.
ROWS = [
    ("K24, 3 values, 4 objectives", "native", Pairwise.on(nx.complete_graph(24), 3, 4), 16),
    ("K17, 2 values, 3 objectives", "cpsat", Pairwise.on(nx.complete_graph(17), 2, 3), 2),
]


def measure(model: mo.Model, backend: str, workers: int) -> tuple[mo.Front, float, list[float], float]:
    """The front, its seconds, each task's seconds, and this process's processor seconds per task."""
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with LocalCluster(n_workers=workers, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        client.run(mo.warm_up)
        with get_task_stream(client) as stream:
            before = time.process_time()
            front, seconds = timed(mo.solve, model, backend=backend, executor=client, progress=False)
            own = time.process_time() - before
    tasks = [
        s["stop"] - s["start"] for task in stream.data for s in task["startstops"] if s["action"] == "compute"
    ]
    return front, seconds, tasks, own / len(tasks)


def simulate(tasks: list[float], overhead: float, workers: int, releases: int) -> float:
    now, ready, running = 0.0, 1, list[float]()
    for seconds in tasks:
        while running and (not ready or len(running) == workers or running[0] <= now):
            now, ready = max(now, heapq.heappop(running)), ready + releases
        now, ready = now + overhead, ready - 1
        heapq.heappush(running, now + seconds)
    return max(running)


def main() -> None:
    mo.warm_up()
    header(
        "Problem",
        "Back end",
        "1 worker",
        "2 workers",
        "Ratio",
        "Tasks",
        "Cost per task",
        "16, simulated",
        "256, simulated",
    )
    for label, backend, problem, releases in ROWS:
        one, slow, *_ = measure(problem.model(), backend, 1)
        two, fast, tasks, overhead = measure(problem.model(), backend, 2)
        if one.costs != two.costs or two.status != "complete":
            raise SystemExit(f"The fronts of {label} differ.")
        simulated = [duration(simulate(tasks, overhead, workers, releases)) for workers in (16, 256)]
        row(
            label,
            backend,
            duration(slow),
            duration(fast),
            f"{slow / fast:.2f}",
            len(tasks),
            duration(overhead),
            *simulated,
        )


if __name__ == "__main__":
    main()
