"use strict";

const PLOT_INSET_PX = 52;
const KIND_COLOURS = ["normal", "atrial", "ventricular", "unknown"];

/** Each beat by the interval before it and the one after. A dragged box selects beats. */
const poincareView = {
  title: "Poincaré",
  /** In ms: the lowest and highest interval before, and the same after. */
  box: null,

  forget() {
    this.box = null;
  },

  /** Calls `take` with each beat that has both intervals, which are held to the plot's range. */
  eachBeat(take) {
    const { rrMs, kinds } = state.beats;
    const [low, high] = this.rangeMs;
    for (let i = 0; i + 1 < kinds.length; i++) {
      if (kinds[i] !== FOLLOWS_GAP && kinds[i + 1] !== FOLLOWS_GAP) take(i, clamp(rrMs[i], low, high), clamp(rrMs[i + 1], low, high));
    }
  },

  show() {
    [panes, activePane] = [[], null];
    const paper = sheet("Each R-R interval against the next");
    const { rr_range_ms: [low, high], rr_ticks_ms: ticks } = rrScale(0, state.recording.chart.end_s + 1);
    const size = Math.max(Math.min(paper.width, paper.height) - PLOT_INSET_PX - 8, 50);
    const left = Math.max((paper.width - size) / 2, PLOT_INSET_PX);
    const along = (ms) => (size * (ms - low)) / (high - low);
    Object.assign(this, { rangeMs: [low, high], x: (ms) => left + along(ms), y: (ms) => 8 + size - along(ms) });
    this.drawAxes(paper, ticks);
    this.drawBeats(paper, size, along);
    const plain = paper.pen.getImageData(0, 0, paper.canvas.width, paper.canvas.height);
    const drawBox = () => {
      paper.pen.putImageData(plain, 0, 0);
      if (!this.box) return;
      const [x0, x1, y0, y1] = this.box.map((ms, i) => (i < 2 ? this.x(ms) : this.y(ms)));
      Object.assign(paper.pen, { strokeStyle: paper.colour("link"), lineWidth: 1.5 });
      paper.pen.strokeRect(x0, y0, x1 - x0, y1 - y0);
    };
    this.listen(paper.canvas, drawBox, ({ offsetX, offsetY }) => [offsetX - left, 8 + size - offsetY].map((px) => low + ((high - low) * px) / size));
    drawBox();
    byId("view").replaceChildren(paper.canvas);
    this.select();
  },

  drawAxes({ pen, colour }, ticks) {
    const [low, high] = this.rangeMs;
    for (const ms of ticks) {
      pen.fillStyle = colour("grid");
      pen.fillRect(this.x(ms), this.y(high), 1, this.y(low) - this.y(high));
      pen.fillRect(this.x(low), this.y(ms), this.x(high) - this.x(low), 1);
      Object.assign(pen, { fillStyle: colour("muted"), textAlign: "center" });
      pen.fillText(ms, this.x(ms), this.y(low) + 12);
      pen.textAlign = "right";
      pen.fillText(ms, this.x(low) - 6, this.y(ms));
    }
    pen.fillText("After the beat, ms", this.x(low) - 44, this.y((low + high) / 2));
    pen.textAlign = "center";
    pen.fillText("Before the beat, ms", this.x((low + high) / 2), this.y(low) + 30);
    pen.textAlign = "left";
    ["N normal", "S atrial premature", "V ventricular", "Q unknown"].forEach((name, kind) => {
      pen.fillStyle = colour(KIND_COLOURS[kind]);
      pen.fillText(`■ ${name}`, this.x(high) + 24, this.y(high) + 12 + 18 * kind);
    });
  },

  /** Counted per pixel first, so that two weeks draw as quickly as an hour. */
  drawBeats({ pen, colour }, size, along) {
    const side = Math.ceil(size) + 1;
    const counts = KIND_COLOURS.map(() => new Uint32Array(side * side));
    this.eachBeat((i, before, after) => { counts[state.beats.kinds[i]][Math.round(along(after)) * side + Math.round(along(before))]++; });
    const [left, bottom] = [this.x(this.rangeMs[0]), this.y(this.rangeMs[0])];
    counts.forEach((cells, kind) => {
      pen.fillStyle = colour(KIND_COLOURS[kind]);
      cells.forEach((count, cell) => {
        if (!count) return;
        pen.globalAlpha = Math.min(0.5 + count / 10, 1);
        pen.fillRect(left + (cell % side) - 1.25, bottom - Math.floor(cell / side) - 1.25, 2.5, 2.5);
      });
    });
    pen.globalAlpha = 1;
  },

  listen(canvas, drawBox, msAt) {
    let from = null;
    canvas.onpointerdown = (event) => {
      if (event.button !== 0 || waiting) return;
      [from, this.box] = [msAt(event), null];
      canvas.setPointerCapture(event.pointerId);
      drawBox();
    };
    canvas.onpointermove = (event) => {
      if (!from) return;
      this.box = msAt(event).flatMap((ms, axis) => [Math.min(ms, from[axis]), Math.max(ms, from[axis])]);
      drawBox();
    };
    canvas.onpointerup = () => {
      from = null;
      this.select();
    };
  },

  select() {
    const [x0, x1, y0, y1] = this.box ?? [];
    state.chosenS = [];
    this.eachBeat((i, before, after) => before >= x0 && before <= x1 && after >= y0 && after <= y1 && state.chosenS.push(state.beats.times[i]));
    byId("about").textContent = this.about();
  },

  about() {
    return this.box ? `${amount(state.chosenS.length, "beat")} selected; O steps through them on the ECG` : "Drag a box around some beats";
  },

  commands: [
    { keys: ["O"], button: "See them on the ECG", run: () => withSelection(() => goTo(state.chosenS[0])) },
    ...beatCommands((kind, value = "") => withSelection(() => saveAndShow([{ kind, value, times_s: state.chosenS }]))),
  ],
  shared: [],
};

const withSelection = (action) => (state.chosenS.length ? action() : say("Drag a box around some beats first.", true));
