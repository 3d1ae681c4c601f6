// What every page uses. The scripts are joined in one module, so they share their top-level names.

const data = JSON.parse(document.getElementById("data").textContent);
// Pixels that a pointer may slip before a click becomes a drag.
const DRAG_PIXELS = 6;

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Strings among the children become text nodes, so a user's words are never read as markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// The inverse of `pack` in packing.py.
async function unpack(text, Type) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < packed.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const width = Type.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < width; plane++) {
    for (let i = 0; i < count; i++) bytes[i * width + plane] = planes[plane * count + i];
  }
  return new Type(bytes.buffer);
}

const unpackHeld = (text, Type) => text && unpack(text, Type);

// Round numbers from low to high, at most about `count` of them, each with just enough digits.
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((multiple) => multiple * power >= rough) * power;
  const first = Math.ceil(low / step);
  const length = clamp(Math.floor(high / step) - first + 1, 0, count + 2) || 0;
  return Array.from({ length }, (_, i) => (first + i) * step).map((value) => ({ value, label: spell(value, step) }));
}

// A number with the digits that tell it from one `resolution` away.
function spell(value, resolution) {
  if (!Number.isFinite(value)) return "gap";
  if (Math.abs(value) < resolution / 2) return "0";
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(resolution)) + 1;
  const rounded = Number(value.toPrecision(clamp(digits || 1, 1, 15)));
  const extreme = Math.abs(rounded) < 1e-4 || (Math.abs(rounded) >= 1e6 && resolution >= 1e4);
  return (extreme ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

// `actions` maps a key to what it does. Keys work wherever the focus is, but lists and tick boxes keep their own.
function onKeys(actions) {
  const handle = (event) => {
    const action = actions[event.key.length === 1 ? event.key.toLowerCase() : event.key];
    const taken =
      (event.target.tagName === "SELECT" && /^(Arrow|Escape| )/.test(event.key)) ||
      (event.target.type === "checkbox" && event.key === " ");
    if (!action || taken || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    if (event.type === "keydown" && !(event.repeat && event.key === " ")) action();
  };
  addEventListener("keydown", handle);
  // Firefox presses the focused button when Space comes up.
  addEventListener("keyup", handle);
}

// Follows a mouse or a finger across `node`. `place` turns a pointer event into the position that handlers get.
function onDrag(node, place, { click, move, drop, cancel }) {
  let start = null;
  let dragging = false;
  const range = (event) => [place(start), place(event)].sort((a, b) => a - b);
  node.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    [start, dragging] = [event, false];
    node.setPointerCapture(event.pointerId);
  });
  node.addEventListener("pointermove", (event) => {
    if (!start) return;
    dragging ||= Math.abs(event.clientX - start.clientX) > DRAG_PIXELS;
    if (dragging) move(...range(event));
  });
  node.addEventListener("pointerup", (event) => {
    if (start && dragging) drop(...range(event));
    else if (start) click(place(event));
    start = null;
  });
  node.addEventListener("pointercancel", () => {
    start = null;
    cancel();
  });
}
