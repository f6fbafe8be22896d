"use strict";

const ROW_LENGTHS_S = [15, 30, 60, 120];
const [ROW_PX, TIMES_PX, NO_SAMPLE] = [26, 104, -32768];

/** A canvas that fills the view, and a pen that draws on it in the page's own pixels. */
function sheet(label) {
  const { clientWidth: width, clientHeight: height } = byId("view");
  const density = Math.max(devicePixelRatio, 2);
  const canvas = element("canvas", {
    width: width * density, height: height * density, style: `width: ${width}px; height: ${height}px`, role: "img", "aria-label": label,
  });
  const pen = canvas.getContext("2d");
  const style = getComputedStyle(document.body);
  pen.scale(density, density);
  Object.assign(pen, { font: `12px ${style.fontFamily}`, textBaseline: "middle" });
  return { canvas, pen, width, height, colour: (name) => style.getPropertyValue(`--${name}`) };
}

/** Full disclosure: one lead in rows, many minutes to a page. */
const disclosureView = {
  title: "Full disclosure",
  rowS: 60,
  lead: 0,
  gain: 1,
  startS: 0,
  rows: 1,

  spanS() {
    return [this.startS, this.startS + this.rows * this.rowS];
  },

  async show() {
    [panes, activePane] = [[], null];
    if (!state.recording.leads) {
      byId("about").textContent = "";
      return byId("view").replaceChildren(element("p", {}, "This recording has beat times but no ECG."));
    }
    const paper = sheet("Many minutes of one lead, in rows");
    const columns = clamp(paper.width - TIMES_PX, 10, 8000);
    this.rows = clamp(Math.floor(paper.height / ROW_PX), 1, 120);
    this.lead %= state.recording.leads;
    const pageS = this.rows * this.rowS;
    this.startS = pageS * Math.floor(clamp(state.cursorS, 0, state.recording.chart.end_s - 0.001) / pageS);
    const query = new URLSearchParams({ start_s: this.startS, row_s: this.rowS, rows: this.rows, columns, lead: this.lead });
    const microvolts = new Int16Array(await (await askRecording(`/disclosure?${query}`)).arrayBuffer());
    for (let row = 0; row < this.rows; row++) this.drawRow(paper, row, microvolts.subarray(2 * columns * row, 2 * columns * (row + 1)));
    paper.canvas.onclick = ({ offsetX, offsetY }) => {
      const rows = Math.min(Math.floor(offsetY / ROW_PX), this.rows - 1) + clamp((offsetX - TIMES_PX) / columns, 0, 1);
      enqueue(() => goTo(Math.min(this.startS + rows * this.rowS, state.recording.chart.end_s), true));
    };
    byId("view").replaceChildren(paper.canvas);
    return showCursor();
  },

  drawRow({ pen, colour }, row, extremes) {
    const { recording: { chart, events, usual_range_mv: rangeMv }, beats: { times, kinds } } = state;
    const [fromS, top, columns] = [this.startS + row * this.rowS, row * ROW_PX, extremes.length / 2];
    if (fromS >= chart.end_s) return;
    const x = (timeS) => TIMES_PX + columns * clamp((timeS - fromS) / this.rowS, 0, 1);
    const shade = (name, startS, endS) => {
      pen.fillStyle = colour(name);
      pen.fillRect(x(startS), top, x(endS) - x(startS), ROW_PX);
    };
    for (const [name, stretches] of Object.values(chart.shades)) stretches.forEach((bounds) => shade(name, ...bounds));
    for (const event of events) {
      const isShaded = isAf(event) || ["Ventricular tachycardia", "Ventricular fibrillation or flutter"].includes(event.name);
      if (!isShaded && event.verdict !== "rejected") shade("wave-shade", event.onset_s, event.end_s);
    }
    for (let i = bisect(times, fromS); times[i] < fromS + this.rowS; i++) {
      if (kinds[i] !== ATRIAL && kinds[i] !== VENTRICULAR) continue;
      pen.fillStyle = colour(kinds[i] === ATRIAL ? "atrial" : "ventricular");
      pen.fillRect(x(times[i]) - 2, top + ROW_PX - 3, 4, 3);
    }
    pen.fillStyle = colour("muted");
    pen.fillText(state.axis.name(fromS), 0, top + ROW_PX / 2);
    const pxPerUv = (this.gain * 0.7 * ROW_PX) / (1000 * (rangeMv || 1));
    const y = (uv) => top + 0.6 * ROW_PX - clamp(uv * pxPerUv, -ROW_PX, ROW_PX);
    Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 0.6, lineJoin: "round" });
    pen.beginPath();
    for (let column = 0; column < columns; column++) {
      const [low, high] = [extremes[2 * column], extremes[2 * column + 1]];
      if (low === NO_SAMPLE) continue;
      if (extremes[2 * column - 2] === NO_SAMPLE) pen.moveTo(TIMES_PX + column, y(low));
      pen.lineTo(TIMES_PX + column, y(low));
      pen.lineTo(TIMES_PX + column + 0.3, y(high));
    }
    pen.stroke();
  },

  /** A click on a chart turns to that page. */
  goTo(timeS) {
    state.cursorS = timeS;
    return disclosureView.show();
  },

  turn(step) {
    const timeS = this.startS + step * this.rows * this.rowS;
    if (timeS < 0 || timeS >= state.recording.chart.end_s) return say(`This is the ${step > 0 ? "last" : "first"} page.`);
    say("");
    return this.goTo(timeS);
  },

  change(settings) {
    Object.assign(this, settings);
    return this.show();
  },

  about() {
    const pageS = this.rows * this.rowS;
    const pages = Math.ceil(state.recording.chart.end_s / pageS);
    return `${state.recording.lead_names[this.lead]} · ${this.rowS} s a row · page ${Math.round(this.startS / pageS) + 1} of ${pages}`;
  },

  commands: [
    { keys: ["ArrowLeft", "ArrowRight"], also: ["PageUp", "PageDown"], button: "Turn the page", isPair: true, run: (side) => disclosureView.turn(side ? 1 : -1) },
    { keys: ["Home", "End"], words: "The first or the last page", run: (side) => disclosureView.goTo(side * state.recording.chart.end_s) },
    { keys: ["L"], button: "Next lead", run: () => disclosureView.change({ lead: disclosureView.lead + 1 }) },
    { keys: ["-", "+"], also: ["_", "="], button: "Gain", isPair: true, run: (side) => disclosureView.change({ gain: clamp(disclosureView.gain * (side ? 1.5 : 1 / 1.5), 0.1, 20) }) },
    {
      keys: ["<", ">"], button: "Speed", isPair: true,
      run: (side) => disclosureView.change({ rowS: ROW_LENGTHS_S[ROW_LENGTHS_S.indexOf(disclosureView.rowS) + (side ? -1 : 1)] ?? disclosureView.rowS }),
    },
  ],
  shared: [],
};
