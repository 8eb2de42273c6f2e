"""The paper's evaluation: Table 1 and Figures 3 to 8, and the sparse graphs that it leaves for later.

An instance is a sequence of ten problems whose weights are all redrawn. Times are for the whole sequence, and
a share is the part of the unbounded fronts' points that l and s keep. Both are means over the instances.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from statistics import mean

from measuring import duration, header, row, timed

import mowcsp_ortools as mo

Results = dict[str, tuple[float, float]]  # seconds and share, by setting
NO_REUSE = "no reuse"
TABLE_1 = {f"s={s}": {"s": s} for s in (4, 3, 2, 1)}
FIGURES = {f"s={s}": {"s": s} for s in (3, 2, 1.2, 1)} | {f"l={l}": {"l": l} for l in (0.8, 0.6)}
PICTURES = {
    (3, 4): ["s=1", "s=2", "s=3"],
    (5, 6): ["l=0.6", "l=0.8", "s=3"],
    (7, 8): ["s=1", "s=1.2", "s=2", "s=3"],
}


def experiment(
    family: str, nodes: int, values: int, objectives: int, settings: dict[str, dict], instances: int
) -> Results:
    samples: dict[str, list[tuple[float, float]]] = {name: [] for name in (NO_REUSE, *settings)}
    for seed in range(instances):
        graph = mo.random_graph(family, nodes, seed=seed)
        models = list(mo.random_sequence(graph, 10, values=values, objectives=objectives, seed=seed))
        whole = [timed(mo.solve, model, backend="native") for model in models]
        samples[NO_REUSE].append((sum(seconds for _, seconds in whole), 1))
        for name, bounds in settings.items():
            session = mo.Session(backend="native", **bounds)
            runs = [timed(session.solve, model) for model in models]
            share = mean(len(kept) / len(front) for (kept, _), (front, _) in zip(runs, whole, strict=True))
            samples[name].append((sum(seconds for _, seconds in runs), share))
    return {
        name: (mean(t for t, _ in pairs), mean(share for _, share in pairs))
        for name, pairs in samples.items()
    }


def table(
    title: str,
    cases: Sequence[tuple[str, int]],
    values: int,
    objectives: int,
    settings: dict[str, dict],
    instances: int,
) -> list[Results]:
    print(f"\n{title}: {values} values, {objectives} objectives")
    header("Graph", NO_REUSE, *settings)
    results = []
    for family, nodes in cases:
        results.append(result := experiment(family, nodes, values, objectives, settings, instances))
        cells = [f"{duration(result[name][0])}, {result[name][1]:.1%}" for name in settings]
        row(f"{family} {nodes}", duration(result[NO_REUSE][0]), *cells)
    return results


def draw(sizes: Sequence[int], results: list[Results], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 9), layout="constrained")
    for axes, (numbers, names) in zip(figure.subplots(3, 2), PICTURES.items(), strict=True):
        for k, (ax, number, unit) in enumerate(
            zip(axes, numbers, ("seconds", "share of the front"), strict=True)
        ):
            for name in names:
                ax.plot(
                    sizes,
                    [result[name][k] for result in results],
                    "o-",
                    label="l=1" if numbers == (5, 6) and name == "s=3" else name,
                )
            ax.set(title=f"Figure {number}", xlabel="variables", ylabel=unit, xticks=sizes)
            ax.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="50 instances of every size, as in the paper")
    parser.add_argument("--plot", type=Path, help="save Figures 3 to 8 here")
    arguments = parser.parse_args()
    instances = 50 if arguments.full else 2
    small, large = (range(10, 16), range(10, 21)) if arguments.full else ((10, 15), (10, 15, 20))
    mo.warm_up()
    table("Table 1", [("complete", n) for n in small], 3, 4, TABLE_1, instances)
    results = table("Figures 3 to 8", [("complete", n) for n in large], 2, 3, FIGURES, instances)
    table(
        "Other graphs",
        [(family, 20) for family in ("scale-free", "small-world", "tree")],
        2,
        3,
        FIGURES,
        instances,
    )
    if arguments.plot:
        draw(list(large), results, arguments.plot)


if __name__ == "__main__":
    main()
