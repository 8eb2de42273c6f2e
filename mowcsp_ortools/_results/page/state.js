// What the reader has made of the front. It outlasts a reload.

const LETTERS = ["A", "B"];

// Limits stay as they were typed. An empty one is no limit.
const noLimits = () => objectives.map(() => ({ least: "", most: "" }));

const state = {
  limits: noLimits(),
  needsPlan: false,
  chosen: [], // at most two choices
  x: 0,
  y: Math.min(1, objectives.length - 1),
  isZoomed: false,
  sorting: { column: 0, isDescending: false },
  ...storedState(),
};

// What follows from the limits.
const selection = { inside: points, outside: [], isInside: [], ranks: [] };

const earlierLimits = [];
let lastEditor = null;

// Some viewers of attachments refuse storage, and the page then works without it.
function storedState() {
  try {
    return JSON.parse(sessionStorage.getItem(document.body.dataset.digest));
  } catch {
    return null;
  }
}

function storeState() {
  try {
    sessionStorage.setItem(document.body.dataset.digest, JSON.stringify(state));
  } catch {
    // As above.
  }
}

// The changes that one control makes in a row are undone together.
function setLimits(limits, editor = null) {
  if (!editor || editor !== lastEditor) earlierLimits.push(state.limits);
  lastEditor = editor;
  state.limits = limits;
}

function undoLimits() {
  state.limits = earlierLimits.pop() ?? state.limits;
  lastEditor = null;
}

// The first and the last rank that meet the limits. The first is the greater if none does.
function ranksWithin({ costs }, { least, most }) {
  const lowest = least === "" ? -Infinity : numberIn(least);
  const highest = most === "" ? Infinity : numberIn(most);
  return {
    least: costs.filter((cost) => cost < lowest).length,
    most: costs.filter((cost) => cost <= highest).length - 1,
  };
}

function applyLimits() {
  selection.ranks = objectives.map((objective, h) => ranksWithin(objective, state.limits[h]));
  const meetsLimits = (point) =>
    selection.ranks.every(({ least, most }, h) => {
      const rank = objectives[h].ranks[point];
      return least <= rank && rank <= most;
    });
  selection.isInside = points.map((point) => meetsLimits(point) && (!state.needsPlan || plansOf(point) > 0));
  selection.inside = points.filter((point) => selection.isInside[point]);
  selection.outside = points.filter((point) => !selection.isInside[point]);
}

// A second click drops a chosen point, and the older of two makes way for a third.
function toggleChoice(point) {
  const others = state.chosen.filter((choice) => choice.point !== point);
  const wasChosen = others.length < state.chosen.length;
  state.chosen = wasChosen ? others : [...others.slice(-1), { point, tie: 0 }];
}

function titleWithLimits(point) {
  return titleOf(point, selection.isInside[point] ? [] : ["outside the limits"]);
}

function letterOf(point) {
  return LETTERS[state.chosen.findIndex((choice) => choice.point === point)] ?? "";
}
