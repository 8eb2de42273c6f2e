// The sliders and fields for the limits, and the line that says what they leave.

const ENDS = ["least", "most"];

// One end of one objective's range. The slider steps from each cost on the front to the next.
class LimitControl {
  constructor(h, end, onChange) {
    const { name, texts, lastRank } = objectives[h];
    const outermost = end === "least" ? 0 : lastRank;
    this.h = h;
    this.end = end;
    this.label = `${name} at ${end}`;
    this.slider = element("input", { type: "range", max: lastRank });
    this.field = element("input", { type: "number", step: "any", placeholder: texts[outermost] });
    this.slider.setAttribute("aria-label", `${this.label}, slider`);
    this.field.setAttribute("aria-label", this.label);
    const set = (text, editor) => {
      setLimits(state.limits.with(h, { ...state.limits[h], [end]: text }), editor);
      onChange(editor);
    };
    this.slider.oninput = () => {
      const rank = this.slider.valueAsNumber;
      set(rank === outermost ? "" : texts[rank], this.slider);
    };
    this.field.oninput = () => set(this.field.value, this.field);
  }

  // The control that the reader is editing is left as it is.
  show(editor) {
    const { texts, lastRank } = objectives[this.h];
    const rank = clamped(selection.ranks[this.h][this.end], 0, lastRank);
    if (editor !== this.field) this.field.value = state.limits[this.h][this.end];
    if (editor !== this.slider) this.slider.value = rank;
    this.slider.setAttribute("aria-valuetext", texts[rank]);
  }
}

class LimitsPanel {
  constructor(onChange) {
    this.controls = objectives.flatMap(({ name, advice }, h) => {
      const controls = ENDS.map((end) => new LimitControl(h, end, onChange));
      const title = element("legend", {}, name, " ", element("small", {}, `(${advice})`));
      const parts = controls.flatMap(({ end, slider, field }) => [`at ${end}`, slider, field]);
      byId("limits").append(element("fieldset", {}, title, ...parts));
      return controls;
    });
    byId("with-plans-label").hidden = points.every(plansOf);
    byId("with-plans").checked = state.needsPlan;
  }

  show(editor) {
    this.controls.forEach((control) => control.show(editor));
    const unreadable = this.controls.filter(({ field }) => field.validity.badInput);
    const warnings = unreadable.map(({ label }) => `"${label}" is not a number, so it does not count.`);
    byId("count").textContent = [countInWords(), ...warnings].join(" ");
    byId("count").classList.toggle("empty", !selection.inside.length);
    setUsable(byId("export"), selection.inside.length > 0);
    setUsable(byId("undo"), earlierLimits.length > 0);
  }
}

function countInWords() {
  if (selection.inside.length) {
    return `Within the limits: ${grouped(selection.inside.length)} of ${grouped(points.length)} points.`;
  }
  const unmet = objectives.filter((_, h) => selection.ranks[h].least > selection.ranks[h].most);
  const hints = unmet.map(({ name, texts }) => `${name} runs from ${texts[0]} to ${texts.at(-1)}.`);
  return ["No point meets these limits.", ...hints].join(" ");
}

// The points are within the limits, so this can only narrow those.
function narrowTo(some, axes) {
  const limits = state.limits.map((own, h) => {
    if (!axes.includes(h)) return own;
    const [least, most] = objectives[h].ranksAmong(some).map((rank) => objectives[h].texts[rank]);
    return { least, most };
  });
  setLimits(limits);
}
