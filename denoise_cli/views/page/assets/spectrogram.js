// A picture of levels by time and band, with its colour scale and its time axis.
// The levels come as bytes, from the darkest colour to the lightest.

// Pixels between labels on the time axis.
const TIME_LABEL_PIXELS = 80;
// Seconds between labels, where round decimal numbers would not be round times.
const CLOCK_STEPS = [10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600];

function clock(seconds, decimals) {
  const rounded = Number(seconds.toFixed(decimals));
  const two = (value, digits = 0) => (value < 10 ? "0" : "") + value.toFixed(digits);
  const [hours, minutes] = [Math.floor(rounded / 3600), Math.floor(rounded / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(rounded % 60, decimals)}`;
}

// Labels `node` from `first` to `last`, which are seconds or else rows.
function showTimes(node, first, last, isTime = true) {
  const count = Math.max(Math.floor(node.clientWidth / TIME_LABEL_PIXELS), 1);
  const rough = (last - first) / count;
  let marks = ticks(first, last, count);
  if (isTime && rough > CLOCK_STEPS[0] / 2) {
    const step = CLOCK_STEPS.find((one) => one >= rough) ?? 3600 * Math.ceil(rough / 3600);
    const start = Math.ceil(first / step);
    marks = Array.from({ length: Math.floor(last / step) - start + 1 }, (_, i) => ({ value: (start + i) * step, label: "" }));
  }
  const decimals = Math.max(0, ...marks.map(({ label }) => label.split(".")[1]?.length ?? 0));
  const labels = marks.map(({ value, label }) => {
    const text = !isTime ? (value ? label : "row 0") : last < 60 ? `${label || value} s` : clock(value, decimals);
    const mark = element("span", "", text);
    mark.style.left = `${(100 * (value - first)) / (last - first)}%`;
    return mark;
  });
  node.replaceChildren(...labels);
}

function showScale(node, { scale, unit, colours }) {
  const bar = element("span", "colours");
  bar.style.background = `linear-gradient(90deg, ${colours})`;
  node.replaceChildren(spell(scale[0], 1), bar, `${spell(scale[1], 1)} ${unit}`);
}

function paletteOf(colours) {
  const context = new OffscreenCanvas(256, 1).getContext("2d");
  context.fillStyle = context.createLinearGradient(0, 0, 256, 0);
  colours.forEach((colour, i) => context.fillStyle.addColorStop(i / (colours.length - 1), colour));
  context.fillRect(0, 0, 256, 1);
  return new Uint32Array(context.getImageData(0, 0, 256, 1).data.buffer);
}

class Spectrogram {
  #canvas = element("canvas");
  #caption = element("figcaption");
  #levels = null;

  constructor({ columns, rows, colours, bands }) {
    Object.assign(this.#canvas, { width: columns, height: rows });
    this.palette = paletteOf(colours);
    const labels = bands.map(([height, label]) => {
      const node = element("span", "band", label);
      node.style.bottom = `${100 * height}%`;
      return node;
    });
    const overlays = [...["outside", "span", "playhead"].map((name) => element("div", name)), this.#caption];
    this.node = element("figure", "spectrogram", this.#canvas, ...overlays, ...labels);
  }

  show(levels, caption, heard) {
    this.#caption.textContent = caption;
    this.node.classList.toggle("heard", heard);
    if (levels === this.#levels) return;
    this.#levels = levels;
    const pixels = Uint32Array.from(levels, (level) => this.palette[level]);
    const image = new ImageData(new Uint8ClampedArray(pixels.buffer), this.#canvas.width);
    this.#canvas.getContext("2d").putImageData(image, 0, 0);
  }
}
