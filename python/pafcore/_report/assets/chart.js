"use strict";

const [GUTTER, RIGHT, TITLE, MARKS, AXIS] = [44, 10, 26, 22, 24];
const [RR_HEIGHT, LANE_HEIGHT] = [220, 58];
const [NORMAL, ATRIAL, VENTRICULAR, UNKNOWN, FOLLOWS_GAP] = [0, 1, 2, 3, 4];

/** Per beat: milliseconds since the one before, as 32 bits; then a byte each for its kind. */
function decodeBeats(buffer) {
  const count = buffer.byteLength / 5;
  const rrMs = new Uint32Array(buffer, 0, count);
  const times = new Float64Array(count);
  for (let i = 0, ms = 0; i < count; i++) times[i] = (ms += rrMs[i]) / 1000;
  return { times, rrMs, kinds: new Uint8Array(buffer, 4 * count) };
}

/** Draws the tachogram and the lanes of one recording, between any two times. */
class Chart {
  constructor(canvas, data, beats, { title = "R-R interval, ms", height = RR_HEIGHT, marks = MARKS } = {}) {
    Object.assign(this, { canvas, data, beats, rrBox: { title, height, marks, top: marks + TITLE } });
    this.pen = canvas.getContext("2d");
    this.axis = new TimeAxis(data.clock_s, data.end_s);
    this.style = getComputedStyle(canvas);
  }

  colour(name) {
    return this.style.getPropertyValue(`--${name}`);
  }

  x(timeS) {
    return GUTTER + ((timeS - this.fromS) / (this.toS - this.fromS)) * this.width;
  }

  timeAt(x) {
    return this.fromS + Math.min(Math.max((x - GUTTER) / this.width, 0), 1) * (this.toS - this.fromS);
  }

  draw(fromS, toS) {
    const { canvas, pen, data } = this;
    const fullWidth = Math.max(canvas.clientWidth, 200);
    Object.assign(this, { fromS, toS, width: fullWidth - GUTTER - RIGHT });
    // At least twice the screen's pixels, so that the same bitmap prints sharply.
    const density = Math.max(2, devicePixelRatio);
    const rrBlock = this.rrBox.top + this.rrBox.height + AXIS;
    const lanesBlock = data.lanes.length && data.lanes.length * (TITLE + LANE_HEIGHT) + AXIS;
    canvas.width = fullWidth * density;
    canvas.height = (rrBlock + lanesBlock) * density;
    pen.scale(density, density);
    pen.textBaseline = "middle";
    this.ticks = this.axis.ticks(fromS, toS, this.width / 76);

    const [low, high] = data.rr_range_ms;
    const rr = { ...this.rrBox, low, high };
    this.panel(rr, data.rr_ticks_ms, (y) => this.tachogram(y, rr));
    this.marks(rr.top);
    this.timeLabels(rr.top + rr.height);
    let top = rrBlock + TITLE;
    for (const lane of data.lanes) {
      const box = { title: lane.title, top, height: LANE_HEIGHT, low: 0, high: lane.top };
      this.panel(box, [0, lane.top], (y) => this.lane(lane, y));
      top += TITLE + LANE_HEIGHT;
    }
    if (lanesBlock) this.timeLabels(top - TITLE);
  }

  text(words, x, y, align, colour = "muted", weight = 400) {
    Object.assign(this.pen, { textAlign: align, fillStyle: this.colour(colour) });
    this.pen.font = `${weight} 12px ${this.style.fontFamily}`;
    this.pen.fillText(words, x, y);
  }

  box(colour, x, y, width, height) {
    this.pen.fillStyle = this.colour(colour);
    this.pen.fillRect(x, y, width, height);
  }

  /** A titled frame with its grid and shading, inside which `content` draws. */
  panel({ title, top, height, low, high, marks }, levels, content) {
    const { pen, data } = this;
    const isTachogram = marks !== undefined;
    const y = (value) => top + height * (1 - (Math.min(Math.max(value, low), high) - low) / (high - low));
    this.text(title, GUTTER, top - 11 - (marks ? marks + 4 : 0), "left", "ink", 600);
    for (const level of levels) this.text(level.toLocaleString("en"), GUTTER - 6, y(level), "right");
    pen.save();
    pen.beginPath();
    pen.rect(GUTTER, top - 4, this.width, height + 8);
    pen.clip();
    for (const [label, [colour, spans]] of Object.entries(data.shades)) {
      for (const [start, end] of spans) {
        if (end < this.fromS || start > this.toS) continue;
        const [left, right] = [this.x(Math.max(start, this.fromS)), this.x(Math.min(end, this.toS))];
        const isAf = label === "AF";
        // A short episode must stay visible; a short dropout must not look longer than it was.
        const width = label !== "unusable" ? Math.max(right - left, 1.5) : right - left;
        this.box(colour, left, top, width, height);
        if (isAf && isTachogram) this.box("af", left, top, width, 3);
        if (isTachogram && width > 8 * label.length + 8) {
          this.text(label, left + 4, top + 13, "left", isAf ? "af" : "muted", 700);
        }
      }
    }
    for (const [timeS] of this.ticks) this.box("grid", Math.round(this.x(timeS)), top, 1, height);
    for (const level of levels) this.box("grid", GUTTER, Math.round(y(level)), this.width, 1);
    this.box("rule", GUTTER, top + height, this.width, 1);
    content(y);
    pen.restore();
  }

  timeLabels(top) {
    for (const [timeS, label] of this.ticks) {
      const x = this.x(timeS);
      this.text(label, x, top + 13, x > GUTTER + this.width - 16 ? "right" : "center");
    }
  }

  /** The numbers of the examples, above the tachogram. */
  marks(bottom) {
    const { pen } = this;
    const shown = this.data.marks.filter(([timeS]) => timeS >= this.fromS && timeS <= this.toS);
    let x = -Infinity;
    shown.forEach(([timeS, label], index) => {
      // Neighbours step aside, and leave room for those still to come.
      const limit = GUTTER + this.width - (shown.length - 1 - index) * 19;
      x = Math.min(Math.max(this.x(timeS), x + 19), limit);
      Object.assign(pen, { strokeStyle: this.colour("muted"), fillStyle: this.colour("ink") });
      pen.beginPath();
      pen.moveTo(x, bottom - 19);
      pen.lineTo(this.x(timeS), bottom);
      pen.stroke();
      pen.beginPath();
      pen.arc(x, bottom - 19, 9, 0, 2 * Math.PI);
      pen.fill();
      this.text(label, x, bottom - 18.5, "center", "paper", 600);
    });
  }

  tachogram(y, { top, height }) {
    const { pen, beats: { times, rrMs, kinds } } = this;
    const first = Math.max(bisect(times, this.fromS) - 1, 0);
    const last = Math.min(bisect(times, this.toS) + 1, times.length);
    const perPixel = (last - first) / this.width;
    if (perPixel < 0.6) {
      pen.strokeStyle = this.colour("rule");
      pen.beginPath();
      for (let i = first + 1; i < last; i++) {
        if (kinds[i] === FOLLOWS_GAP || kinds[i - 1] === FOLLOWS_GAP) continue;
        pen.moveTo(this.x(times[i - 1]), y(rrMs[i - 1]));
        pen.lineTo(this.x(times[i]), y(rrMs[i]));
      }
      pen.stroke();
    }
    // Beats are counted per pixel first, so that two weeks cost little more than an hour.
    const columns = Math.ceil(this.width) + 1;
    const marked = [0, 1, 2, 3].map(() => new Set());
    const plain = new Uint16Array(columns * (height + 1));
    for (let i = first; i < last; i++) {
      const column = Math.round(this.x(times[i]) - GUTTER);
      if (kinds[i] === FOLLOWS_GAP || column < 0 || column >= columns) continue;
      const cell = Math.round(y(rrMs[i]) - top) * columns + column;
      if (kinds[i] === NORMAL) plain[cell]++;
      else marked[kinds[i]].add(cell);
    }
    const place = (cell) => [GUTTER + (cell % columns), top + Math.floor(cell / columns)];
    const dot = perPixel < 0.6 ? 4 : perPixel < 10 ? 2 : 1.3;
    pen.fillStyle = this.colour("normal");
    plain.forEach((count, cell) => {
      if (!count) return;
      const [left, middle] = place(cell);
      pen.globalAlpha = dot >= 2 ? 0.8 : Math.min(0.45 + (4 * count) / perPixel, 1);
      pen.fillRect(left - dot / 2, middle - dot / 2, dot, dot);
    });
    pen.globalAlpha = 1;
    // The rarer kind goes on top.
    const ectopic = [[VENTRICULAR, "ventricular"], [ATRIAL, "atrial"]]
      .sort(([a], [b]) => marked[b].size - marked[a].size);
    for (const [kind, colour] of [[UNKNOWN, "unknown"], ...ectopic]) {
      const crowding = marked[kind].size / this.width;
      const size = perPixel < 0.6 ? 5 : crowding < 0.3 ? 3.6 : crowding < 1.5 ? 2.4 : 1.4;
      pen.fillStyle = this.colour(colour);
      for (const cell of marked[kind]) this.symbol(kind, ...place(cell), size);
    }
  }

  /** A triangle for S, a diamond for V and a disc for Q: the shape repeats what the colour says. */
  symbol(kind, x, y, size) {
    const corners = kind === ATRIAL ? [[0, -1.1], [1, 0.8], [-1, 0.8]] : [[0, -1.1], [1, 0], [0, 1.1], [-1, 0]];
    this.pen.beginPath();
    if (kind === UNKNOWN) this.pen.arc(x, y, size * 0.7, 0, 2 * Math.PI);
    else for (const [dx, dy] of corners) this.pen.lineTo(x + dx * size, y + dy * size);
    this.pen.fill();
  }

  /** Where several values share a pixel, the tallest shows. */
  bar(fromS, toS, top, bottom) {
    const [left, right] = [fromS, toS].map((timeS) => Math.round(2 * this.x(timeS)) / 2);
    const width = right - left > 6 ? right - left - 1 : Math.max(right - left, 0.5);
    this.pen.fillRect(left, top - 1, width, bottom - top + 1);
  }

  lane({ edges_s: edges, values, is_running: isRunning, threshold, alarms_s: alarms, colour }, y) {
    const { pen } = this;
    pen.fillStyle = pen.strokeStyle = this.colour(colour);
    Object.assign(pen, { lineWidth: 1.4, lineCap: "round", lineJoin: "round" });
    pen.beginPath();
    const first = Math.max(bisect(edges, this.fromS) - 2, 0);
    for (let i = first; i < values.length && edges[i] < this.toS; i++) {
      if (values[i] === null) continue;
      if (isRunning) {
        const point = [this.x(edges[i + 1]), y(values[i])];
        if (i === first || values[i - 1] === null) pen.moveTo(point[0] - 0.1, point[1]);
        pen.lineTo(...point);
      } else {
        this.bar(edges[i], edges[i + 1], y(values[i]), y(0));
      }
    }
    pen.stroke();
    if (values.every((value) => value === null)) {
      this.text("not measurable in this recording", GUTTER + 8, y(0) - LANE_HEIGHT / 2, "left");
    } else if (threshold !== null) {
      for (let x = 0; x < this.width; x += 8) this.box("muted", GUTTER + x, y(threshold), 4, 1);
    }
    for (const timeS of alarms) {
      const [x, top] = [this.x(timeS), y(Infinity)];
      this.box("alarm", x - 0.5, top, 1, LANE_HEIGHT);
      pen.beginPath();
      for (const [dx, dy] of [[-5, -3], [5, -3], [0, 6]]) pen.lineTo(x + dx, top + dy);
      pen.fill();
    }
  }
}
