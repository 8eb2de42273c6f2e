// The front's data. A point is known by its number, and a choice is a point with one of its tied plans.

const byId = (id) => document.getElementById(id);
const upTo = (count) => Array.from({ length: count }, (_, k) => k);
const grouped = (count) => count.toLocaleString("en");

async function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) {
    bytes[k] = text.charCodeAt(k);
  }
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// A BigInt keeps every digit, and JavaScript compares it exactly with any number.
function numberIn(text) {
  return /^-?\d+$/.test(text) ? BigInt(text) : Number(text);
}

// The first of the items with the least key, or undefined if there are none.
function leastBy(items, keyOf) {
  let best;
  let bestKey = Infinity;
  for (const item of items) {
    const key = keyOf(item);
    if (key < bestKey) {
      best = item;
      bestKey = key;
    }
  }
  return best;
}

// Long names often differ only at their ends, so it is the middle that goes.
function shortened(name) {
  const letters = [...name];
  return letters.length > 26 ? `${letters.slice(0, 15).join("")}\u2026${letters.slice(-10).join("")}` : name;
}

// It has its different costs in ascending order, and the rank of each point's cost among them.
class Objective {
  constructor(description) {
    Object.assign(this, description);
    this.shortName = shortened(this.name);
    this.advice = this.isMaximised ? "more is better" : "less is better";
    this.costs = this.texts.map(numberIn);
    this.lastRank = this.texts.length - 1;
    // From the lowest cost. Unlike the costs themselves, floats hold these well enough to draw.
    this.offsets = upTo(this.texts.length).map((rank) => Number(this.between(0, rank)));
    this.span = this.offsets.at(-1);
  }

  textOf(point) {
    return this.texts[this.ranks[point]];
  }

  // The less, the better.
  badnessOf(point) {
    return this.isMaximised ? -this.ranks[point] : this.ranks[point];
  }

  // From 0 at the best cost to 1 at the worst.
  heightOf(point) {
    const offset = this.offsets[this.ranks[point]];
    return (this.isMaximised ? this.span - offset : offset) / (this.span || 1);
  }

  // The difference of two ranks' costs, which is rounded only once it has been worked out exactly.
  between(from, to) {
    const [numerator, denominator] = this.unit.map(BigInt);
    const scaled = (BigInt(this.steps[to]) - BigInt(this.steps[from])) * numerator;
    if (this.isIntegral) return scaled / denominator;
    const digits = this.unit[1].length + 20;
    return Number(`${(scaled * 10n ** BigInt(digits)) / denominator}e-${digits}`);
  }

  // The lowest and the highest rank among some points.
  ranksAmong(some) {
    const lowest = leastBy(some, (point) => this.ranks[point]);
    const highest = leastBy(some, (point) => -this.ranks[point]);
    return [this.ranks[lowest], this.ranks[highest]];
  }
}

const front = await (await unpacked("front")).json();
const plans = await (await unpacked("plans")).json();
const Positions = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array }[plans.positionBytes];
const positions = new Positions(await (await unpacked("positions")).arrayBuffer());

const points = upTo(front.count);
const objectives = front.objectives.map((description) => new Objective(description));
const variables = plans.variables.map((description, number) => ({ ...description, number }));
const unproven = new Set(front.unproven);
const planCount = plans.starts.at(-1);

// How many of a point's plans the page holds.
function plansOf(point) {
  return plans.starts[point + 1] - plans.starts[point];
}

// Among the variable's values.
function positionOf(variable, { point, tie }) {
  return positions[variable.number * planCount + plans.starts[point] + tie];
}

function notesOn(point) {
  const notes = [];
  if (point === front.knee) notes.push("\u2605 knee");
  else if (front.representatives.includes(point)) notes.push("representative");
  if (unproven.has(point)) notes.push("not proven optimal");
  if (!plansOf(point)) notes.push("plan left out");
  return notes;
}

function titleOf(point, moreNotes = []) {
  const notes = [...moreNotes, ...notesOn(point)];
  return notes.length ? `Point ${point} (${notes.join(", ")})` : `Point ${point}`;
}

function costsInWords(point) {
  return objectives.map((objective) => `${objective.name}: ${objective.textOf(point)}`);
}
