// The chosen plans as a grid, for variables that are named by pairs.

const CELLS_PER_PAGE = 5000;

class PlanGrid {
  constructor() {
    this.pager = new Pager("grid-pages", "rows", () => this.show(this.choices));
    const titles = front.grids.map(({ name, rows, columns }) => `${name}, ${rows.length} by ${columns.length}`);
    byId("grid-choice").append(...titles.map((title, number) => new Option(title, number)));
    byId("grid-choice").hidden = titles.length < 2;
    byId("grid-choice").onchange = () => this.show(this.choices);
  }

  show(choices) {
    this.choices = choices;
    byId("grid-panel").hidden = !front.grids.length || !choices.length;
    if (byId("grid-panel").hidden) return;
    const { rows, columns, entries } = front.grids[byId("grid-choice").value];
    const shown = this.pager.pageOf(upTo(rows.length), Math.ceil(CELLS_PER_PAGE / columns.length));
    const cells = new Map(shown.map((row) => [row, columns.map(() => [])]));
    for (const [number, row, column, label] of entries) {
      cells.get(row)?.[column].push({ variable: variables[number], label });
    }
    const body = shown.map((row) => {
      const heading = element("th", { title: rows[row] }, rows[row]);
      return element("tr", {}, heading, ...cells.get(row).map((members) => gridCell(members, choices)));
    });
    byId("grid").replaceChildren(tableRow("th", ["", ...columns]), ...body);
  }
}

function gridCell(members, choices) {
  const [first, second = first] = choices.map((choice) => textInCell(members, choice));
  if (first === second) return element("td", {}, first);
  const before = element("span", { className: "A" }, first || "\u2013");
  const after = element("span", { className: "B" }, second || "\u2013");
  return element("td", { className: "differs" }, before, " \u2192 ", after);
}

// Zeros are left blank. Of several 0-1 variables, such as a day's shifts, it names those that are on.
function textInCell(members, choice) {
  const texts = members.flatMap(({ variable, label }) => {
    const position = positionOf(variable, choice);
    if (position === variable.zero) return [];
    if (!label) return [variable.values[position]];
    return [position === variable.one ? label : `${label}: ${variable.values[position]}`];
  });
  return texts.join(", ");
}
