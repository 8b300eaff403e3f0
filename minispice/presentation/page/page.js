// The page's behaviour. It holds every point, and hands Bokeh only those that can be seen.
// Names come from a netlist, so they go into the page as text and never as markup.
"use strict";

const COLOURS = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2",
  "#7f7f7f", "#bcbd22", "#17becf"];
const PREFIXES = ["f", "p", "n", "µ", "m", "", "k", "M", "G", "T"];
const SPELLINGS = { u: "µ", "μ": "µ", k: "k", meg: "M", g: "G" };
const NEVER_SCALED = ["", "°", "°C", "dB"];

// Numbers

function engineering(value, unit, digits = 6) {
  if (!Number.isFinite(value)) return "–";
  const rounded = Number(value.toPrecision(digits));
  let thousands = Math.floor(Math.log10(Math.abs(rounded)) / 3 + 1e-12);
  if (NEVER_SCALED.includes(unit) || !(thousands + 5 in PREFIXES)) thousands = 0;
  const scaled = Number((rounded / 1000 ** thousands).toPrecision(digits));
  const isLong = Math.abs(scaled) >= 1e6 && digits === 6;
  return `${isLong ? scaled.toExponential() : scaled} ${PREFIXES[thousands + 5]}${unit}`.replace(/ $| (?=°$)/, "");
}

// A ten-thousandth of a decibel or a degree is fine enough.
function reading(value, unit) {
  return engineering(["dB", "°"].includes(unit) ? Number(value.toFixed(4)) : value, unit);
}

// Enough digits to tell apart two values that are `step` from each other.
function digitsFor(value, step) {
  return Math.min(Math.max(Math.ceil(Math.log10(Math.abs(value / step))) + 2 || 0, 6), 15);
}

function tickLabel(tick, ticks, unit) {
  const step = Math.abs(ticks[1] - ticks[0]);
  const isZero = Math.abs(tick) < 1e-9 * step;
  return isZero ? "0" : engineering(tick, unit, digitsFor(tick, step));
}

// Reads "1.5 ms", "1.5m" or "2meg". As on the axes, M is mega.
function parsed(text, unit) {
  const [, digits, rest] = text.match(/^\s*([-+]?[\d.]+(?:e[-+]?\d+)?)?\s*(.*?)\s*$/i);
  const hasUnit = rest.toLowerCase().endsWith(unit.toLowerCase());
  const prefix = rest.slice(0, rest.length - (hasUnit ? unit.length : 0));
  const place = PREFIXES.indexOf(SPELLINGS[prefix.toLowerCase()] ?? prefix);
  return place < 0 ? NaN : Number(digits) * 1000 ** (place - 5);
}

// Curves

function unpacked(base64, isSingle) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new (isSingle ? Float32Array : Float64Array)(bytes.buffer);
}

// The first index at which a rising x is at least `place`.
function bisect(x, place) {
  let [low, high] = [0, x.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (x[middle] < place) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The value a `share` of the way between two others, as the axis lays them out.
function between(low, high, share, axis) {
  return axis.log ? low * (high / low) ** share : low + (high - low) * share;
}

// Along a straight line between two points: over frequency, the one that is drawn.
function valueAt({ x, y }, place, xAxis, yAxis) {
  const k = bisect(x, place);
  if (x[k] === place) return y[k];
  const isSpectrum = xAxis.unit === "Hz";
  const scale = xAxis.log && isSpectrum ? Math.log : Number;
  const share = (scale(place) - scale(x[k - 1])) / (scale(x[k]) - scale(x[k - 1]));
  return between(y[k - 1], y[k], share, { log: yAxis.log && isSpectrum });
}

// Each column's first, least, greatest and last point, so no spike is lost (M4; Jugel et al., 2014).
function decimated({ x, y }, edges) {
  const kept = [];
  let first = bisect(x, edges[0]);
  if (first > 0) kept.push(first - 1);
  for (const edge of edges) {
    const end = bisect(x, edge);
    if (end <= first) continue;
    let [least, greatest] = [first, first];
    for (let k = first + 1; k < end; k++) {
      if (y[k] < y[least] || Number.isNaN(y[least])) least = k;
      if (y[k] > y[greatest] || Number.isNaN(y[greatest])) greatest = k;
    }
    for (const k of [first, Math.min(least, greatest), Math.max(least, greatest), end - 1]) {
      if (k !== kept.at(-1)) kept.push(k);
    }
    first = end;
  }
  if (first < x.length) kept.push(first);
  return { x: Float64Array.from(kept, (k) => x[k]), y: Float64Array.from(kept, (k) => y[k]) };
}

// The page

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// One plot, with the table of its curves' values at the cursors, which is also its legend.
class Panel {
  constructor(section, data) {
    Object.assign(this, { section, axis: data.y, item: data.plot, all: data.curves });
    this.frame = element("div", { className: "plot" });
    this.table = element("table", {});
    const readout = element("div", { className: "readout" }, this.table);
    this.box = element("div", { className: "panel" }, this.frame, readout);
  }

  async embed() {
    const [view] = (await Bokeh.embed.embed_item(this.item, this.frame)).roots;
    const [section, plot] = [this.section, view.model];
    const named = (name) => plot.document.get_model_by_name(name);
    Object.assign(this, { view, plot, source: named("curves"), spans: [named("A"), named("B")] });
    const { x_range, y_range } = plot;
    x_range.change.connect(() => section.zoom([x_range.start, x_range.end]));
    y_range.change.connect(() => {
      // A zoom in x alone sets the range of y again, to within rounding.
      const [low, high] = this.fitted ?? this.axis.ends;
      const moved = Math.abs(y_range.start - low) + Math.abs(y_range.end - high);
      this.isZoomed ||= moved > 1e-6 * (high - low);
    });
    this.spans.forEach((span, k) => span.change.connect(() => section.moveCursor(k, span.location)));
    let last = {};
    const click = ({ x, sx, modifiers }) => {
      last = { sx, cursors: [...section.cursors] };
      section.moveCursor(modifiers.shift ? 1 : 0, Math.min(Math.max(x, x_range.start), x_range.end));
    };
    plot.on_event("tap", click);
    plot.on_event("doubletap", (event) => {
      if (Math.abs(event.sx - last.sx) > 10) return click(event); // two quick clicks, far apart
      last.cursors?.forEach((place, k) => section.moveCursor(k, place)); // its first click moved one
      section.zoomOut();
    });
  }

  choose() {
    const { signals, runs, data } = this.section;
    this.curves = this.all.filter((c) => signals[c.signal].checked && runs[c.run].checked);
    this.box.hidden = !this.curves.length;
    const isLone = new Set(this.curves.map((curve) => curve.signal)).size === 1;
    for (const curve of this.curves) {
      curve.points ??= { x: this.section.x(curve.x), y: unpacked(curve.y, data.isSingle) };
      const share = curve.run / (runs.length - 1);
      const own = COLOURS[curve.signal % COLOURS.length];
      const fading = Math.round(255 - 150 * share).toString(16);
      if (runs.length === 1) curve.colour = own;
      else curve.colour = isLone ? graded(share) : own + fading;
    }
  }

  draw() {
    const { data, ends } = this.section;
    const columns = Math.ceil(this.frame.clientWidth * devicePixelRatio);
    const edges = Array.from({ length: columns + 1 }, (_, k) => between(...ends, k / columns, data.x));
    const curves = [...this.curves].reverse(); // the first matters most, so it is on top
    const drawn = curves.map((curve) => decimated(curve.points, edges));
    const colour = curves.map((curve) => curve.colour);
    this.source.data = { xs: drawn.map((d) => d.x), ys: drawn.map((d) => d.y), colour };
    this.plot.x_range.setv({ start: ends[0], end: ends[1] });
    if (this.isZoomed) return;
    const extremes = this.section.isAsOpened() ? this.axis.ends : this.extremes(drawn);
    this.fitted = [-0.05, 1.05].map((share) => between(...extremes, share, this.axis));
    this.plot.y_range.setv({ start: this.fitted[0], end: this.fitted[1] });
  }

  extremes(drawn) {
    const { data, ends } = this.section;
    let [low, high] = [Infinity, -Infinity];
    for (const points of drawn) {
      const inside = points.y.subarray(bisect(points.x, ends[0]), bisect(points.x, ends[1]));
      const atEnds = ends.map((end) => valueAt(points, end, data.x, this.axis));
      for (const y of [...inside, ...atEnds].filter(Number.isFinite)) {
        [low, high] = [Math.min(low, y), Math.max(high, y)];
      }
    }
    if (low > high) return this.axis.ends;
    // A constant is not magnified until its rounding errors fill the plot.
    const isConstant = high - low <= (data.isSingle ? 1e-6 : 1e-9) * Math.abs(high);
    const margin = isConstant ? Math.abs(high) / 10 || 1 : 0;
    return [low - margin, high + margin];
  }

  read() {
    const { data, cursors } = this.section;
    this.spans.forEach((span, k) => (span.location = cursors[k]));
    const isFamily = data.runs.length > 1;
    const rows = this.curves.flatMap(({ points, colour, signal, run }, k) => {
      const [a, b] = cursors.map((place) => valueAt(points, place, data.x, this.axis));
      const swatch = element("i", { style: `background: ${colour}` });
      const cells = [a, b, b - a].map((y) => element("td", {}, reading(y, this.axis.unit)));
      const label = isFamily ? data.runs[run] : data.signals[signal];
      const row = element("tr", {}, element("td", {}, swatch, label), ...cells);
      const isFirst = isFamily && signal !== this.curves[k - 1]?.signal;
      return isFirst ? [element("tr", {}, element("th", {}, data.signals[signal])), row] : row;
    });
    const heads = ["", "A", "B", "B − A"].map((head) => element("th", {}, head));
    heads[2].className = "B";
    this.table.replaceChildren(element("tr", {}, ...heads), ...rows);
  }
}

// From violet through blue and green to ochre, for the runs of a family.
function graded(share) {
  return `hsl(${Math.round(280 - 235 * share)}, 70%, ${Math.round(32 + 13 * share)}%)`;
}

// One analysis: its list of signals, and the panels that share its zoom and its cursors.
class Section {
  constructor(box) {
    const find = (selector) => box.querySelector(selector);
    const data = (this.data = JSON.parse(find("script").textContent));
    this.xs = [];
    this.ends = data.x.ends;
    this.cursors = [1 / 3, 2 / 3].map((share) => between(...this.ends, share, data.x));
    this.fields = [find("[name=A]"), find("[name=B]")];
    this.difference = find("output");
    this.signals = this.checkboxes(find(".signals"), data.signals, data.shown);
    this.runs = this.checkboxes(find(".runs"), data.runs, data.runs.length);
    find(".runs").hidden = data.runs.length === 1;
    this.panels = data.panels.map((panel) => new Panel(this, panel));
    const isWordy = [...data.signals.slice(0, data.shown), ...data.runs].some((n) => n.length > 12);
    if (isWordy) box.style.setProperty("--readout", "38em");
    find(".panels").append(...this.panels.map((panel) => panel.box));

    find("[type=search]").oninput = ({ target }) => {
      const wanted = target.value.trim().toLowerCase();
      for (const { parentElement: label } of this.signals) {
        label.hidden = !label.textContent.toLowerCase().includes(wanted);
      }
    };
    this.fields.forEach((field, k) => {
      field.onchange = () => {
        const place = parsed(field.value, data.x.unit);
        if (Number.isFinite(place)) this.moveCursor(k, place);
        else field.setCustomValidity("Write a number, such as 1.5m");
      };
    });
    find("button").onclick = () => this.zoomOut();
  }

  async start() {
    await Promise.all(this.panels.map((panel) => panel.embed()));
    this.choose();
  }

  checkboxes(list, names, checked) {
    return names.map((name, k) => {
      const onchange = () => this.choose();
      const box = element("input", { type: "checkbox", checked: k < checked, onchange });
      list.append(element("label", { title: name }, box, name));
      return box;
    });
  }

  x(index) {
    return (this.xs[index] ??= unpacked(this.data.xs[index], false));
  }

  // The ranges of y that came with the page allow for weak signals, and for a script's limits.
  isAsOpened() {
    const isAsChosen = this.signals.every((box, k) => box.checked === k < this.data.shown);
    const isInPlace = this.ends.every((end, k) => end === this.data.x.ends[k]);
    return isInPlace && isAsChosen && this.runs.every((box) => box.checked);
  }

  visible() {
    return this.panels.filter((panel) => panel.curves?.length);
  }

  choose() {
    this.panels.forEach((panel) => panel.choose());
    for (const panel of this.visible()) {
      panel.box.classList.toggle("alone", this.visible().length === 1);
      panel.draw();
    }
    this.read();
  }

  zoom(ends) {
    if (ends.every((end, k) => end === this.ends[k])) return;
    this.ends = ends;
    // Later, since the tool that is zooming has yet to set the range of y.
    queueMicrotask(() => this.visible().forEach((panel) => panel.draw()));
  }

  zoomOut() {
    this.ends = this.data.whole;
    this.panels.forEach((panel) => (panel.isZoomed = false));
    this.visible().forEach((panel) => panel.draw());
  }

  moveCursor(k, place) {
    if (place === this.cursors[k]) return;
    this.cursors[k] = place;
    this.read();
  }

  read() {
    const [{ unit }, [a, b]] = [this.data.x, this.cursors];
    this.fields.forEach((field, k) => {
      const digits = digitsFor(this.cursors[k], (this.ends[1] - this.ends[0]) / 100);
      field.value = engineering(this.cursors[k], unit, digits);
      field.setCustomValidity("");
    });
    const rate = unit === "s" ? ` (${engineering(1 / Math.abs(b - a), "Hz")})` : "";
    this.difference.textContent = `B − A = ${engineering(b - a, unit)}${rate}`;
    this.visible().forEach((panel) => panel.read());
  }
}

const sections = [...document.querySelectorAll("section")].map((box) => new Section(box));
const ready = Promise.all(sections.map((section) => section.start()));
