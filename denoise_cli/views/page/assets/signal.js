// The page for a signal: overlaid traces above what was removed, zoomed together.

const FEWEST_STEPS = 4;
// One press of a key or a button zooms by this factor, or moves by this share of the view.
const ZOOM_FACTOR = 2;
const PAN_SHARE = 0.25;
// Pixels of scrolling that zoom by that factor, and pixels to a line where a wheel counts in lines.
const WHEEL_PIXELS = 250;
const LINE_PIXELS = 30;
// A value under the pointer is spelled to this share of the trace's range.
const READOUT_SHARE = 1e-3;

async function unpackTrace(trace) {
  const [input, reference, ...outputs] = await Promise.all(
    [trace.input, trace.reference, ...trace.outputs].map((text) => unpackHeld(text, Float32Array)),
  );
  return { ...trace, input, reference, outputs };
}

async function unpackClip(clip) {
  return { ...clip, across: await unpack(clip.across, Float64Array), traces: await Promise.all(clip.traces.map(unpackTrace)) };
}

const clips = await Promise.all(data.clips.map(unpackClip));
let clip, across, traces, lastRow;
const overlay = new Chart(byId("overlay"));
const removed = new Chart(byId("removed"));
const layers = { input: true, reference: false, others: false };
// `from` and `to` are rows, kept fractional so that small turns of the wheel add up.
const view = { trace: null, result: 0, output: 0, from: 0, to: 0, marked: null };

function choose(result) {
  const entry = data.results[result];
  if (clip !== clips[entry.clip]) {
    ({ across, traces } = clip = clips[entry.clip]);
    lastRow = across.length - 1;
    overlay.across = removed.across = across;
    byId("axis").textContent = clip.axis;
    byId("trace").replaceChildren(...traces.map(({ name }) => element("option", "", name)));
    byId("trace").hidden = traces.length === 1;
    Object.assign(view, { trace: traces[0], from: 0, to: lastRow, marked: null });
  }
  update({ result, output: entry.output });
}

function overlaidLines() {
  const { input, reference, outputs } = view.trace;
  const results = outputs.map((values, i) => ({ values, name: data.results[i].title, colour: colourOf(i), width: 1 }));
  return [
    ...(layers.input ? [{ values: input, name: "Input", colour: "--input", width: 1 }] : []),
    ...(layers.others ? results.filter((_, i) => i !== view.output) : []),
    { ...results[view.output], width: 1.8 },
    ...(layers.reference ? [{ values: reference, name: "Clean", colour: "--ink", width: 1, dashed: true }] : []),
  ];
}

function draw() {
  const { trace, output, marked } = view;
  const rows = [Math.round(view.from), Math.round(view.to)];
  const lines = overlaidLines();
  const difference = trace.input.map((value, row) => value - trace.outputs[output][row]);
  const left = Math.max(
    overlay.fit(lines, rows, trace),
    removed.fit([{ values: difference, colour: colourOf(output), width: 0.8 }], rows, { ...trace, offset: 0 }),
  );
  overlay.draw(left, marked, clip.span);
  removed.draw(left, marked, clip.span);
  showWords(lines, rows);
}

function showWords(lines, [first, last]) {
  const { trace, marked } = view;
  const spacing = Math.abs(across[last] - across[first]) / (last - first) || 1;
  const pointed = marked && marked[0] === marked[1] ? marked[0] : null;
  const entries = lines.map(({ name, colour }) => {
    const entry = element("span", "line", name);
    entry.style.setProperty("--colour", `var(${colour})`);
    return entry;
  });
  const reading = (values) => spell(trace.offset + trace.scale * values[pointed], trace.scale * READOUT_SHARE);
  byId("legend").replaceChildren(...entries);
  byId("trace-name").textContent = trace.name;
  byId("removed-title").textContent = data.results[view.result].captions.removed;
  byId("shown").textContent =
    pointed === null
      ? `Showing ${spell(across[first], spacing)} to ${spell(across[last], spacing)}`
      : `At ${spell(across[pointed], spacing)}: input ${reading(trace.input)}, output ${reading(trace.outputs[view.output])}`;
  const unseen = lastRow - (last - first);
  Object.assign(byId("pan"), { max: unseen, value: first, disabled: unseen === 0 });
  for (const button of byId("layers").children) button.setAttribute("aria-pressed", layers[button.dataset.layer]);
}

let pending = 0;

function update(changes = {}) {
  Object.assign(view, changes);
  cancelAnimationFrame(pending);
  pending = requestAnimationFrame(draw);
}

const allowedSteps = (steps) => Math.min(Math.max(steps, FEWEST_STEPS), lastRow);

function show(from, steps) {
  steps = allowedSteps(steps);
  from = clamp(from, 0, lastRow - steps);
  update({ from, to: from + steps, marked: null });
}

function zoom(factor, around = (view.from + view.to) / 2) {
  const steps = allowedSteps((view.to - view.from) / factor);
  show(around - (around - view.from) * (steps / (view.to - view.from) || 0), steps);
}

const pan = (share) => show(view.from + share * (view.to - view.from), view.to - view.from);
const showAll = () => show(0, lastRow);

function toggleLayer(layer) {
  if (layer === "reference" && !view.trace.reference) return;
  layers[layer] = !layers[layer];
  update();
}

function onWheel(chart, event) {
  const [right, down] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? LINE_PIXELS : 1));
  const sideways = Math.abs(right) > Math.abs(down);
  // With nothing left to zoom out of, the wheel scrolls the page.
  if (!sideways && down > 0 && view.to - view.from >= lastRow) return;
  event.preventDefault();
  if (sideways) pan(right / chart.width);
  else zoom(ZOOM_FACTOR ** (-down / WHEEL_PIXELS), chart.rowUnder(event));
}

for (const chart of [overlay, removed]) {
  const point = (row) => update({ marked: [row, row] });
  const unmark = () => update({ marked: null });
  onDrag(chart.canvas, (event) => chart.rowUnder(event), {
    click: point,
    move: (from, to) => update({ marked: [from, to] }),
    drop: (from, to) => show(from, to - from),
    cancel: unmark,
  });
  chart.canvas.addEventListener("mousemove", (event) => event.buttons || point(chart.rowUnder(event)));
  chart.canvas.addEventListener("mouseleave", unmark);
  chart.canvas.addEventListener("dblclick", showAll);
  chart.canvas.addEventListener("wheel", (event) => onWheel(chart, event), { passive: false });
}
choose(0);
byId("trace").addEventListener("change", (event) => update({ trace: traces[event.target.selectedIndex] }));
byId("pan").addEventListener("input", (event) => show(Number(event.target.value), view.to - view.from));
byId("zoom-in").addEventListener("click", () => zoom(ZOOM_FACTOR));
byId("zoom-out").addEventListener("click", () => zoom(1 / ZOOM_FACTOR));
byId("zoom-all").addEventListener("click", showAll);
for (const button of byId("layers").children) button.addEventListener("click", () => toggleLayer(button.dataset.layer));
for (const node of document.querySelectorAll("[data-layer=reference]")) node.hidden = !view.trace.reference;
for (const node of document.querySelectorAll("[data-layer=others]")) node.hidden = view.trace.outputs.length < 2;
onKeys({
  "+": () => zoom(ZOOM_FACTOR),
  "=": () => zoom(ZOOM_FACTOR),
  "-": () => zoom(1 / ZOOM_FACTOR),
  0: showAll,
  Escape: showAll,
  ArrowLeft: () => pan(-PAN_SHARE),
  ArrowRight: () => pan(PAN_SHARE),
  i: () => toggleLayer("input"),
  c: () => toggleLayer("reference"),
  a: () => toggleLayer("others"),
});
new ResizeObserver(() => update()).observe(overlay.canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => update());
startList(choose);
draw();
