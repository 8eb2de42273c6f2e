// The table of the points within the limits. Above a long one stand the best in each objective.

const POINTS_PER_PAGE = 20;

class PointList {
  constructor(onChoice) {
    this.pager = new Pager("list-pages", "points", () => this.showPage());
    this.headings = ["Point", ...objectives.map(({ name }) => name)].map((name, column) => {
      const properties = { onclick: () => this.sortBy(column), title: `Sort by ${name}` };
      return element("th", {}, element("button", properties, shortened(name)));
    });
    byId("list").tHead.append(element("tr", {}, ...this.headings));
    byId("list").onclick = ({ target }) => {
      const row = target.closest("tr[data-point]");
      if (row) onChoice(Number(row.dataset.point));
    };
  }

  // The first click puts the best first, and the next the worst.
  sortBy(column) {
    const isAgain = state.sorting.column === column;
    const isDescending = isAgain ? !state.sorting.isDescending : Boolean(objectives[column - 1]?.isMaximised);
    state.sorting = { column, isDescending };
    storeState();
    this.show();
  }

  show() {
    const { column, isDescending } = state.sorting;
    const keys = column ? objectives[column - 1].ranks : points;
    const sign = isDescending ? -1 : 1;
    this.sorted = selection.inside.toSorted((a, b) => sign * (keys[a] - keys[b]));
    this.bests = objectives.map((objective) => leastBy(selection.inside, (point) => objective.badnessOf(point)));
    this.headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    this.headings[column].setAttribute("aria-sort", isDescending ? "descending" : "ascending");
    this.pager.page = 0;
    this.showPage();
  }

  showPage() {
    const knee = selection.isInside[front.knee] ? [front.knee] : [];
    const pinned = this.sorted.length > POINTS_PER_PAGE ? new Set([...this.bests, ...knee]) : [];
    const listed = this.pager.pageOf(this.sorted, POINTS_PER_PAGE);
    byId("bests").replaceChildren(...Array.from(pinned, (point) => this.rowOf(point)));
    byId("points").replaceChildren(...listed.map((point) => this.rowOf(point)));
    this.markChosen();
  }

  rowOf(point) {
    const leads = objectives.filter((_, h) => this.bests[h] === point).map(({ shortName }) => `best in ${shortName}`);
    const button = element("button", {}, titleOf(point, leads));
    const row = tableRow("td", [button, ...objectives.map((objective) => objective.textOf(point))]);
    row.dataset.point = point;
    return row;
  }

  markChosen() {
    for (const row of byId("list").querySelectorAll("tr[data-point]")) {
      row.className = letterOf(Number(row.dataset.point));
      row.querySelector("button").setAttribute("aria-pressed", row.className !== "");
    }
  }
}
