// The CSV files that the reader can take away.

function quoted(cell) {
  return /[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

function csvLine(cells) {
  return cells.map(quoted).join(",") + "\r\n";
}

function download(name, lines) {
  // Without a byte-order mark, Excel takes UTF-8 for the local code page.
  const mark = lines.some((line) => /[^\0-\x7f]/.test(line)) ? "\ufeff" : "";
  const href = URL.createObjectURL(new Blob([mark, ...lines], { type: "text/csv" }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function cellOf(variable, choice) {
  return variable.cells[positionOf(variable, choice)];
}

// One for each of its plans. A point whose plan was left out has empty cells for the variables.
function linesOf(point) {
  const costs = objectives.map((objective) => objective.textOf(point));
  const proof = unproven.size ? [unproven.has(point) ? "no" : "yes"] : [];
  const rows = plansOf(point)
    ? upTo(plansOf(point)).map((tie) => variables.map((variable) => cellOf(variable, { point, tie })))
    : [variables.map(() => "")];
  return rows.map((cells) => csvLine(costs.concat(cells, proof)));
}

function downloadSelection() {
  if (selection.inside.length) {
    download("selection.csv", [csvLine(front.header), ...selection.inside.flatMap(linesOf)]);
  }
}

function downloadPlan(choice, wanted) {
  const lines = wanted.map((variable) => csvLine([variable.cell, cellOf(variable, choice)]));
  download(`plan-${choice.point}.csv`, [csvLine(["variable", "value"]), ...lines]);
}
