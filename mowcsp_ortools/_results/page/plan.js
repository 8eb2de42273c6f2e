// The chosen points side by side: their costs, and their plans variable by variable.

const VARIABLES_PER_PAGE = 50;

// The heading of one choice, with the controls for its plan.
class Card {
  constructor(number, onTie, onDownload) {
    this.letter = LETTERS[number];
    this.title = element("div", { className: this.letter });
    this.note = element("small", {});
    this.tie = element("input", { type: "number", min: 1 });
    this.tie.setAttribute("aria-label", `Plan of ${this.letter}`);
    this.tie.oninput = () => {
      this.choice.tie = clamped(Math.round(this.tie.valueAsNumber) || 1, 1, plansOf(this.choice.point)) - 1;
      onTie();
    };
    this.tie.onblur = () => {
      this.tie.value = this.choice.tie + 1;
    };
    this.tieCount = element("span", {});
    this.ties = element("p", { className: "bar" }, "Plan", this.tie, this.tieCount);
    this.download = element("button", { onclick: () => onDownload(this.choice) }, `Download plan ${this.letter}`);
    this.whole = element("div", {}, this.title, this.ties, this.download, this.note);
    byId("cards").append(this.whole);
  }

  show(choice) {
    this.whole.hidden = !choice;
    if (!choice) return;
    this.choice = choice;
    const { point, tie } = choice;
    const held = plansOf(point);
    const omitted = front.ties[point] - held;
    this.title.textContent = `${this.letter}: ${titleWithLimits(point)}`;
    this.ties.hidden = held < 2;
    this.tie.max = held;
    if (document.activeElement !== this.tie) this.tie.value = tie + 1;
    this.tieCount.textContent = `of ${grouped(held)} with these costs`;
    this.download.hidden = !held;
    this.note.hidden = !omitted;
    this.note.textContent = held
      ? ` ${grouped(omitted)} more with these costs are not in this page.`
      : `This plan is not in this page. Whoever made the page has it as point ${point}.`;
  }
}

class Comparison {
  constructor() {
    const onTie = () => {
      storeState();
      this.show();
    };
    const onDownload = (choice) => downloadPlan(choice, wantedVariables());
    const fromFirstPage = (show) => () => {
      this.pager.page = 0;
      show();
    };
    this.cards = LETTERS.map((_, number) => new Card(number, onTie, onDownload));
    this.grid = new PlanGrid();
    this.pager = new Pager("variable-pages", "variables", () => this.showVariables());
    byId("search").oninput = fromFirstPage(() => this.showVariables());
    byId("unnamed").onchange = fromFirstPage(() => this.show());
    byId("unnamed").checked = !variables.some(({ isNamed }) => isNamed);
    byId("unnamed-label").hidden = byId("unnamed").checked || variables.every(({ isNamed }) => isNamed);
  }

  showCards() {
    this.cards.forEach((card, number) => card.show(state.chosen[number]));
  }

  show() {
    byId("comparison").hidden = !state.chosen.length;
    byId("summary").textContent = summaryInWords();
    setUsable(byId("clear"), state.chosen.length > 0);
    this.showCards();
    showCosts();
    this.grid.show(choicesWithPlans());
    this.showVariables();
  }

  showVariables() {
    const choices = choicesWithPlans();
    byId("variables-panel").hidden = !choices.length;
    if (!choices.length) return;
    const query = byId("search").value.trim().toLowerCase();
    const entries = wantedVariables().map((variable) => entryFor(variable, choices));
    const found = entries.filter(({ cells }) => cells.some((cell) => cell.toLowerCase().includes(query)));
    const listed = this.pager.pageOf(found.toSorted(byInterest), VARIABLES_PER_PAGE);
    const rows = listed.map(({ cells, differs }) => tableRow("td", cells, { className: differs ? "differs" : "" }));
    const heading = tableRow("th", ["Variable", ...choices.map(({ point }) => letterOf(point))]);
    byId("variables").replaceChildren(heading, ...(rows.length ? rows : [tableRow("td", ["Nothing matches."])]));
    byId("variable-rows").scrollTop = 0;
  }
}

function choicesWithPlans() {
  return state.chosen.filter(({ point }) => plansOf(point));
}

function wantedVariables() {
  return byId("unnamed").checked ? variables : variables.filter(({ isNamed }) => isNamed);
}

function entryFor(variable, choices) {
  const own = choices.map((choice) => positionOf(variable, choice));
  return {
    cells: [variable.name, ...own.map((position) => variable.values[position])],
    differs: own[0] !== own.at(-1),
    isZero: own.every((position) => position === variable.zero),
  };
}

// Differences come first, and zeros last.
function byInterest(a, b) {
  return b.differs - a.differs || a.isZero - b.isZero;
}

function summaryInWords() {
  if (state.chosen.length === 0) return "Choose a point to see its plan.";
  if (state.chosen.length === 1) return "Choose another point to compare.";
  if (choicesWithPlans().length < 2) return "Only their costs can be compared.";
  const wanted = wantedVariables();
  const differing = wanted.filter((variable) => entryFor(variable, state.chosen).differs);
  return `They differ in ${grouped(differing.length)} of ${grouped(wanted.length)} variables.`;
}

function showCosts() {
  const chosen = state.chosen.map(({ point }) => point);
  const isPair = chosen.length === 2;
  const rows = objectives.map((objective) => {
    const change = isPair ? [changeInWords(objective, ...chosen)] : [];
    return tableRow("td", [objective.name, ...chosen.map((point) => objective.textOf(point)), ...change]);
  });
  const heading = tableRow("th", ["Objective", ...chosen.map(letterOf), ...(isPair ? ["B \u2212 A"] : [])]);
  byId("costs").replaceChildren(heading, ...rows);
}

function changeInWords(objective, from, to) {
  const change = objective.between(objective.ranks[from], objective.ranks[to]);
  return change > 0 ? `+${change}` : `${change}`;
}
