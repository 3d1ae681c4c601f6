// Draws lines on a canvas, against a horizontal axis that may run either way and be unevenly spaced.

// Pixels kept free for labels, and between labels.
const MARGIN = { right: 10, top: 6, bottom: 20, gap: 8 };
const LABEL_PIXELS = { across: 100, up: 40 };
const LABEL_FONT = "11px system-ui, sans-serif";
// With this many pixels to a sample, each one is marked.
const DOT_PIXELS = 12;

const cssColour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name);

// A line is { values, colour, width, dashed }. Its values are stored as (value - offset) / scale.
class Chart {
  // Each row's position on the horizontal axis.
  across = null;

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
  }

  // Fits the chart to rows `first` to `last` of `lines`, and returns the width that its labels need.
  fit(lines, [first, last], { offset, scale }) {
    let [low, high] = [Infinity, -Infinity];
    for (const { values } of lines) {
      for (let row = first; row <= last; row++) {
        if (values[row] < low) low = values[row];
        if (values[row] > high) high = values[row];
      }
    }
    if (low > high) [low, high] = [0, 0];
    const room = (high - low) * 0.05 || 1;
    Object.assign(this, { lines, first, last, low: low - room, high: high + room });
    const count = Math.max(Math.floor(this.canvas.clientHeight / LABEL_PIXELS.up), 4);
    this.levels = ticks(offset + scale * this.low, offset + scale * this.high, count).map(({ value, label }) => ({
      value: (value - offset) / scale,
      label,
    }));
    this.context.font = LABEL_FONT;
    return Math.max(0, ...this.levels.map(({ label }) => this.context.measureText(label).width)) + MARGIN.gap;
  }

  // `marked` is a range of rows under the pointer, and `span` one to draw a tint behind. Either may be null.
  draw(left, marked, span) {
    const { canvas, context } = this;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    this.left = left;
    this.width = canvas.clientWidth - left - MARGIN.right;
    this.height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
    if (span) {
      const [from, to] = span.map((row) => this.#x(this.across[clamp(row, this.first, this.last)]));
      context.fillStyle = cssColour("--note");
      context.fillRect(from, MARGIN.top, to - from, this.height);
    }
    this.#drawGrid();
    for (const line of this.lines) this.#drawLine(line);
    if (marked) {
      const [from, to] = marked.map((row) => this.#x(this.across[row]));
      Object.assign(context, { fillStyle: cssColour("--accent"), globalAlpha: from === to ? 0.6 : 0.15 });
      context.fillRect(from, MARGIN.top, Math.max(to - from, 1), this.height);
    }
  }

  rowUnder(event) {
    const x = event.clientX - this.canvas.getBoundingClientRect().left;
    let [low, high] = [this.first, this.last];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#x(this.across[middle]) <= x) low = middle;
      else high = middle;
    }
    return x - this.#x(this.across[low]) < this.#x(this.across[high]) - x ? low : high;
  }

  #x(position) {
    const [from, to] = [this.across[this.first], this.across[this.last]];
    return this.left + this.width * (from === to ? 0.5 : (position - from) / (to - from));
  }

  #y(value) {
    return MARGIN.top + (this.height * (this.high - value)) / (this.high - this.low);
  }

  #drawGrid() {
    const { context, left, width, height } = this;
    const ends = [this.across[this.first], this.across[this.last]];
    const marks = ticks(Math.min(...ends), Math.max(...ends), Math.max(Math.floor(width / LABEL_PIXELS.across), 3));
    context.fillStyle = cssColour("--line");
    for (const { value } of this.levels) context.fillRect(left, Math.round(this.#y(value)), width, 1);
    for (const { value } of marks) context.fillRect(Math.round(this.#x(value)), MARGIN.top, 1, height);
    Object.assign(context, { fillStyle: cssColour("--muted"), font: LABEL_FONT, textBaseline: "middle" });
    context.textAlign = "right";
    for (const { value, label } of this.levels) context.fillText(label, left - MARGIN.gap / 2, this.#y(value));
    context.textAlign = "center";
    for (const { value, label } of marks) {
      const half = context.measureText(label).width / 2;
      const x = clamp(this.#x(value), half, this.canvas.clientWidth - half);
      context.fillText(label, x, MARGIN.top + height + MARGIN.bottom / 2 + 1);
    }
  }

  #drawLine({ values, colour, width, dashed }) {
    const { context, first, last } = this;
    const dotted = this.width > DOT_PIXELS * (last - first);
    const [line, dots] = [new Path2D(), new Path2D()];
    let joined = false;
    for (const row of this.#visibleRows(values)) {
      const [x, y] = [this.#x(this.across[row]), this.#y(values[row])];
      if (Number.isNaN(y)) {
        joined = false;
        continue;
      }
      if (joined) line.lineTo(x, y);
      else line.moveTo(x, y);
      // A line cannot show a sample that has a gap on both sides.
      if (dotted || (!joined && Number.isNaN(values[row + 1] ?? NaN))) dots.rect(x - 1.5, y - 1.5, 3, 3);
      joined = true;
    }
    context.strokeStyle = context.fillStyle = cssColour(colour);
    Object.assign(context, { lineWidth: width, lineJoin: "bevel" });
    context.setLineDash(dashed ? [4, 3] : []);
    context.stroke(line);
    context.fill(dots);
  }

  // The lowest and the highest row in each pixel, so that no peak is lost. A pixel that is all gap gives a gap.
  *#visibleRows(values) {
    const pixelOf = (row) => Math.floor(this.#x(this.across[row]) * devicePixelRatio);
    for (let row = this.first; row <= this.last; ) {
      const pixel = pixelOf(row);
      let [lowest, highest] = [row, row];
      for (row++; row <= this.last && pixelOf(row) === pixel; row++) {
        if (values[row] < values[lowest] || Number.isNaN(values[lowest])) lowest = row;
        if (values[row] > values[highest] || Number.isNaN(values[highest])) highest = row;
      }
      yield Math.min(lowest, highest);
      if (lowest !== highest) yield Math.max(lowest, highest);
    }
  }
}
