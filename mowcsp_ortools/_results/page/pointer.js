// What the mouse and the finger do over a figure. A swipe is left to the browser, which scrolls.

const REACH = 30; // pixels from the pointer to a point
const HEAD_START = 4; // pixels, for a point that is drawn over others
const LEAST_DRAG = 6; // pixels, below which a drag is a click

function placeOf(event, surface) {
  const { left, top } = surface.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

// Points within the limits are drawn over the others, and marked ones over those.
function pointAt(figure, place) {
  const layerOf = (point) => {
    if (!selection.isInside[point]) return 0;
    return front.representatives.includes(point) || letterOf(point) ? 2 : 1;
  };
  const candidates = figure.drawnPoints.concat(Object.values(choiceLayers()).flat());
  const near = candidates.filter((point) => figure.distance(point, place) <= REACH);
  return leastBy(near, (point) => figure.distance(point, place) - HEAD_START * layerOf(point));
}

function showTooltip(point, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = point === undefined;
  if (tooltip.hidden) return;
  tooltip.textContent = [titleWithLimits(point), ...costsInWords(point)].join("\n");
  tooltip.style.left = `${clamped(event.clientX + 14, 0, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${clamped(event.clientY + 14, 0, innerHeight - tooltip.offsetHeight)}px`;
}

function boxBetween(first, second) {
  return {
    left: Math.min(first.x, second.x),
    top: Math.min(first.y, second.y),
    width: Math.abs(first.x - second.x),
    height: Math.abs(first.y - second.y),
  };
}

function isInBox({ x, y }, { left, top, width, height }) {
  return left <= x && x <= left + width && top <= y && y <= top + height;
}

function showBox(box) {
  byId("box").hidden = !box;
  for (const [side, pixels] of Object.entries(box ?? {})) {
    byId("box").style[side] = `${pixels}px`;
  }
}

// With `onBox`, a mouse can also drag a box.
function followPointer(surface, figure, onPoint, onBox) {
  let start = null;
  let box = null;
  surface.onpointerdown = (event) => {
    box = null;
    if (!onBox || event.pointerType !== "mouse" || event.button !== 0) return;
    start = placeOf(event, surface);
    surface.setPointerCapture(event.pointerId);
  };
  surface.onpointermove = (event) => {
    if (event.pointerType !== "mouse") return;
    const place = placeOf(event, surface);
    if (start && (box || Math.hypot(place.x - start.x, place.y - start.y) > LEAST_DRAG)) {
      box = boxBetween(start, place);
      showBox(box);
    }
    const point = start ? undefined : pointAt(figure, place);
    surface.style.cursor = selection.isInside[point] ? "pointer" : "default";
    showTooltip(point, event);
  };
  surface.onpointerleave = () => showTooltip(undefined);
  surface.onlostpointercapture = () => {
    start = null;
    showBox(null);
  };
  surface.onclick = (event) => (box ? onBox(box) : onPoint(pointAt(figure, placeOf(event, surface))));
}
