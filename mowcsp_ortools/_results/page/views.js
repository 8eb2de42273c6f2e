// Fills the two figures. Each can say how far a point is drawn from a place on it, in pixels.

const MOST_LINES = 600; // more would only blacken the picture
const LEAST_AXIS_WIDTH = 68; // pixels, for its labels
const RULER_WIDTH = 120; // pixels, for the vertical axis with its labels
const DIGIT_WIDTH = 8;
const MOST_DIGITS = 11; // that ticks can spend on what all costs have in common

async function embedded(name) {
  const views = await Bokeh.embed.embed_item(JSON.parse(byId("figures").textContent)[name], name);
  return views.roots[0];
}

// The points of each layer. A point outside the limits has no mark, since it cannot be chosen.
function cloudLayers() {
  const isInside = (point) => selection.isInside[point];
  return {
    outside: selection.outside,
    unproven: selection.inside.filter((point) => unproven.has(point)),
    proven: selection.inside.filter((point) => !unproven.has(point)),
    representatives: front.representatives.filter(isInside),
    knee: [front.knee].filter(isInside),
  };
}

function choiceLayers() {
  const layer = (choice) => (choice && selection.isInside[choice.point] ? [choice.point] : []);
  return { A: layer(state.chosen[0]), B: layer(state.chosen[1]) };
}

function spreadOver(items, most) {
  if (items.length <= most) return items;
  return upTo(most).map((k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}

// An objective along an axis. Costs that differ only in their last digits are drawn from the lowest of them.
class Axis {
  constructor(objective) {
    const lowest = Number(objective.costs[0]);
    this.objective = objective;
    this.isRelative = objective.span > 0 && Math.abs(lowest) > 10 ** MOST_DIGITS * objective.span;
    this.origin = this.isRelative ? 0 : lowest;
  }

  placeOf(point) {
    return this.origin + this.objective.offsets[this.objective.ranks[point]];
  }

  applyTo(range, ruler, shown, pixels) {
    const { shortName, advice, texts, offsets, isIntegral } = this.objective;
    const [low, high] = this.objective.ranksAmong(shown).map((rank) => this.origin + offsets[rank]);
    const margin = 0.06 * (high - low || this.objective.span || Math.abs(high) || 1);
    const start = this.isRelative ? `, above ${texts[0]}` : "";
    range.setv({ start: low - margin, end: high + margin });
    // Bokeh reads text between dollar signs as a formula, but not after a zero-width space.
    ruler.axis_label = `\u200b${shortName}${start} (${advice})`;
    ruler.ticker.min_interval = isIntegral ? 1 : 0;
    // Bokeh may give half as many ticks again as it is asked for.
    const labelWidth = 1.5 * (20 + DIGIT_WIDTH * Math.min(texts.at(-1).length, MOST_DIGITS));
    ruler.ticker.desired_num_ticks = clamped(Math.floor(pixels / labelWidth), 2, 6);
  }
}

class Figure {
  constructor(view) {
    this.view = view;
    this.plot = view.model;
  }

  part(name) {
    return this.plot.document.get_model_by_name(name);
  }

  fill(layers) {
    for (const [name, shown] of Object.entries(layers)) {
      this.part(name).data = this.columnsFor(shown);
    }
  }
}

class Scatter extends Figure {
  draw() {
    const shown = state.isZoomed && selection.inside.length ? selection.inside : points;
    const isCrowded = shown.length > 2000;
    this.across = new Axis(objectives[state.x]);
    this.up = new Axis(objectives[state.y]);
    this.across.applyTo(this.plot.x_range, this.plot.below[0], shown, byId("scatter").clientWidth - RULER_WIDTH);
    this.up.applyTo(this.plot.y_range, this.plot.left[0], shown, Infinity);
    this.part("proven drawn").glyph.setv({ size: isCrowded ? 4 : 8, fill_alpha: shown.length > 200 ? 0.55 : 1 });
    this.part("unproven drawn").glyph.setv({ size: isCrowded ? 4 : 8, line_alpha: isCrowded ? 0.5 : 1 });
    this.fill({ ...cloudLayers(), ...choiceLayers() });
  }

  columnsFor(shown) {
    return {
      x: Float64Array.from(shown, (point) => this.across.placeOf(point)),
      y: Float64Array.from(shown, (point) => this.up.placeOf(point)),
    };
  }

  get drawnPoints() {
    return points;
  }

  pixelsOf(point) {
    const { x_scale, y_scale } = this.view.frame;
    return { x: x_scale.compute(this.across.placeOf(point)), y: y_scale.compute(this.up.placeOf(point)) };
  }

  distance(point, place) {
    const { x, y } = this.pixelsOf(point);
    return Math.hypot(x - place.x, y - place.y);
  }
}

class Parallel extends Figure {
  // The labels are part of the page and not of the figure, so that they wrap instead of overlapping.
  static addLabels() {
    const label = (text, title = "") => element("div", { title }, text);
    const ends = objectives.map(({ texts, isMaximised }) => (isMaximised ? texts.toReversed() : texts));
    byId("axis-names").append(...objectives.map(({ name, shortName }) => label(shortName, name)));
    byId("axis-bests").append(...ends.map((texts) => label(`best ${texts[0]}`)));
    byId("axis-worsts").append(...ends.map((texts) => label(`worst ${texts.at(-1)}`)));
    byId("axes").style.minWidth = `${LEAST_AXIS_WIDTH * objectives.length}px`;
  }

  draw() {
    const layers = cloudLayers();
    const count = selection.inside.length;
    for (const name of ["outside", "proven", "unproven"]) {
      layers[name] = spreadOver(layers[name], MOST_LINES);
    }
    const drawn = layers.proven.length + layers.unproven.length;
    this.drawnPoints = Object.values(layers).flat();
    this.plot.x_range.setv({ start: -0.5, end: objectives.length - 0.5 });
    for (const name of ["proven drawn", "unproven drawn"]) {
      this.part(name).glyph.line_alpha = Math.min(0.8, 3 / Math.sqrt(drawn || 1));
    }
    this.fill({ ...layers, ...choiceLayers() });
    this.drawAxes();
    byId("sampled").textContent = drawn < count ? `${grouped(drawn)} of the ${grouped(count)} are drawn.` : "";
  }

  // With a bar over the costs of the points within the limits.
  drawAxes() {
    const x = objectives.map((_, h) => [h, h]);
    const spanOf = (objective) =>
      [1, -1].map((sign) => objective.heightOf(leastBy(selection.inside, (point) => sign * objective.ranks[point])));
    this.part("axes").data = { x, y: objectives.map(() => [0, 1]) };
    this.part("spans").data = selection.inside.length ? { x, y: objectives.map(spanOf) } : { x: [], y: [] };
  }

  // With one objective, a point is a short line across its axis.
  columnsFor(shown) {
    const places = objectives.length > 1 ? upTo(objectives.length) : [-0.1, 0.1];
    const heights = (point) => places.map((place) => objectives[Math.abs(Math.round(place))].heightOf(point));
    return { x: shown.map(() => places), y: shown.map(heights) };
  }

  distance(point, { x, y }) {
    const { x_scale, y_scale } = this.view.frame;
    const place = clamped(x_scale.invert(x), 0, objectives.length - 1);
    const left = objectives[Math.floor(place)].heightOf(point);
    const right = objectives[Math.ceil(place)].heightOf(point);
    return Math.abs(y_scale.compute(left + (place % 1) * (right - left)) - y);
  }
}
