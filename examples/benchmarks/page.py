"""How large the HTML page of a large front is, and how soon Chromium has opened it."""

import os
import re
import shutil
import tempfile
from pathlib import Path

import networkx as nx
from instances import Pairwise
from measuring import duration, header, row, timed
from playwright.sync_api import Page, sync_playwright

import mowcsp_ortools as mo

ROWS = [
    ("grid 50x50, 4 values, 3 objectives", Pairwise.on(nx.grid_2d_graph(50, 50), 4, 3)),
    ("tree of 3,000, 3 values, 2 objectives", Pairwise.on(nx.random_labeled_tree(3000, seed=1), 3, 2)),
]


def load(page: Page, path: Path) -> None:
    page.goto(path.as_uri())
    page.get_by_text("Choose a point to see its plan.").wait_for()


def main() -> None:
    mo.warm_up()
    header("Problem", "Points", "Plans in the page", "Size", "Saving", "Opening")
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium")
        )
        path = Path(folder, "front.html")
        for label, problem in ROWS:
            front = mo.solve(problem.model(), time_limit=10, progress=False)
            _, saving = timed(front.save, path)
            page = browser.new_page(offline=True)
            _, opening = timed(load, page, path)
            held = re.search(r"holds ([\d,]+)", page.locator("#omissions").text_content())
            size = f"{path.stat().st_size / 10**6:.1f} MB"
            row(label, len(front), held[1] if held else "all", size, duration(saving), duration(opening))


if __name__ == "__main__":
    main()
