// Ties the controls, the figures and the tables together.

// A bar at the foot of the screen, which answers a click whose effect is out of sight.
class Cue {
  constructor() {
    this.message = "";
    this.isPlanInSight = false;
    const onSight = (entries) => {
      this.isPlanInSight = entries.at(-1).isIntersecting;
      this.show();
    };
    new IntersectionObserver(onSight, { rootMargin: "0px 0px -200px 0px" }).observe(byId("chosen"));
    byId("see-plan").onclick = () => {
      byId("chosen-title").focus({ preventScroll: true });
      byId("chosen").scrollIntoView();
    };
  }

  say(message) {
    this.message = message;
    this.show();
  }

  show() {
    const latest = state.chosen.at(-1)?.point;
    const leadsToPlan = !this.message && latest !== undefined && !this.isPlanInSight;
    byId("cue").hidden = !this.message && !leadsToPlan;
    byId("see-plan").hidden = !leadsToPlan;
    byId("cue-text").textContent = leadsToPlan
      ? `${letterOf(latest)} is point ${latest}. ${costsInWords(latest).join(", ")}`
      : this.message;
  }
}

class Page {
  constructor(scatter, parallel) {
    this.scatter = scatter;
    this.figures = [scatter, parallel];
    this.isDrawingDue = false;
    this.limits = new LimitsPanel((editor) => this.showLimits(editor));
    this.list = new PointList((point) => this.choose(point));
    this.comparison = new Comparison();
    this.cue = new Cue();
    this.connectButtons();
    this.connectAxes();
    const onPoint = (point) => this.choose(point);
    followPointer(byId("scatter-surface"), scatter, onPoint, (box) => this.narrowToBox(box));
    followPointer(byId("parallel-surface"), parallel, onPoint);
    byId("proven-key").hidden = unproven.size === 0 || unproven.size === points.length;
    byId("unproven-key").hidden = unproven.size === 0;
  }

  connectButtons() {
    const changingLimits = (change) => () => {
      change();
      this.showLimits();
    };
    byId("undo").onclick = changingLimits(undoLimits);
    byId("reset").onclick = changingLimits(() => setLimits(noLimits()));
    byId("with-plans").onchange = changingLimits(() => {
      state.needsPlan = byId("with-plans").checked;
    });
    byId("export").onclick = downloadSelection;
    byId("clear").onclick = () => {
      state.chosen = [];
      this.showChoices();
    };
  }

  connectAxes() {
    const onChange = () => {
      state.x = Number(byId("x").value);
      state.y = Number(byId("y").value);
      state.isZoomed = byId("zoom").checked;
      storeState();
      this.scatter.draw();
    };
    for (const axis of ["x", "y"]) {
      byId(axis).append(...objectives.map(({ shortName }, h) => new Option(shortName, h, false, h === state[axis])));
      byId(axis).onchange = onChange;
    }
    byId("zoom").checked = state.isZoomed;
    byId("zoom").onchange = onChange;
  }

  // Everything but the figures follows at once, so that a download is never behind what the page says.
  showLimits(editor) {
    applyLimits();
    storeState();
    this.limits.show(editor);
    this.list.show();
    this.comparison.showCards();
    this.cue.say("");
    this.drawSoon();
  }

  // A slider fires more often than a large front can be drawn.
  drawSoon() {
    if (this.isDrawingDue) return;
    this.isDrawingDue = true;
    requestAnimationFrame(() => {
      this.isDrawingDue = false;
      this.figures.forEach((figure) => figure.draw());
    });
  }

  showChoices() {
    storeState();
    this.list.markChosen();
    this.comparison.show();
    this.cue.say("");
    this.figures.forEach((figure) => figure.fill(choiceLayers()));
  }

  choose(point) {
    if (point === undefined) return;
    if (!selection.isInside[point]) {
      this.cue.say(`Point ${point} is outside the limits.`);
      return;
    }
    toggleChoice(point);
    this.comparison.pager.page = 0;
    this.showChoices();
  }

  narrowToBox(box) {
    const caught = selection.inside.filter((point) => isInBox(this.scatter.pixelsOf(point), box));
    if (!caught.length) {
      this.cue.say("That box holds no point within the limits, so they stay as they were.");
      return;
    }
    narrowTo(caught, [state.x, state.y]);
    this.showLimits();
  }
}

async function start() {
  document.querySelector("main").hidden = false;
  Parallel.addLabels();
  const scatter = new Scatter(await embedded("scatter"));
  const parallel = new Parallel(await embedded("parallel"));
  const page = new Page(scatter, parallel);
  page.showLimits();
  await new Promise(requestAnimationFrame);
  page.showChoices();
}

if (points.length) await start();
