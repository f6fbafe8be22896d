"use strict";

const [MARGIN_MM, HEADER_MM, PX_PER_MM, CAPTION_PX] = [10, 10, 3.4, 18];
const GAINS = [1.25, 2.5, 5, 10, 20, 40, 80];
const SPEEDS = [6.25, 12.5, 25, 50, 100];
const [LEAST_LEAD_MM, MOST_LEAD_MM] = [12, 75];
const SNAP_PX = 9;
const TITLE_LETTER_MM = 1.7;

/** The strips on the screen, and the one that follows the cursor. */
let [panes, activePane] = [[], null];

const paperMm = () => Math.max(5 * Math.floor((byId("view").clientWidth / PX_PER_MM - MARGIN_MM) / 5), 50);
const paperS = () => Math.min(paperMm() / state.speed, 240);

/** The position of the beat nearest to a time, or -1 if none is within reach. */
function beatAt(timeS, reachS = SAME_MOMENT_S) {
  const { times } = state.beats;
  const after = bisect(times, timeS);
  const nearest = timeS - times[after - 1] < (times[after] ?? Infinity) - timeS ? after - 1 : after;
  return Math.abs(times[nearest] - timeS) <= reachS ? nearest : -1;
}

/** A strip of the server's drawing, with the events, the cursor and the calipers over it. */
class Pane {
  constructor(title, centreS) {
    Object.assign(this, { title, root: element("div", { class: "pane" }) });
    this.centre(centreS);
  }

  centre(timeS) {
    this.startS = clamp(timeS - paperS() / 2, 0, state.recording.chart.end_s - paperS());
  }

  holds(timeS, insetS = 0) {
    const [isFirst, isLast] = [this.startS <= 0, this.startS + paperS() >= state.recording.chart.end_s - 0.01];
    return (isFirst || timeS >= this.startS + insetS) && (isLast || timeS <= this.startS + paperS() - insetS);
  }

  x(timeS) {
    return MARGIN_MM + (clamp(timeS, this.startS, this.startS + paperS()) - this.startS) * state.speed;
  }

  async load() {
    const { leads: allLeads, usual_range_mv: rangeMv } = state.recording;
    const leads = Math.max(panes.length > 1 ? Math.min(allLeads, 2) : allLeads, 1);
    const pxPerMm = byId("view").clientWidth / (MARGIN_MM + paperMm());
    const roomMm = (byId("view").clientHeight / panes.length - CAPTION_PX) / pxPerMm - HEADER_MM;
    const leadMm = clamp(Math.floor(roomMm / leads), LEAST_LEAD_MM, MOST_LEAD_MM);
    // The standard gain, unless the complexes would not fit or could hardly be seen.
    const fitting = GAINS.findLast((gain) => gain * rangeMv <= 1.25 * leadMm && (gain <= 10 || gain * rangeMv <= 16));
    this.gain = state.gain ?? (rangeMv ? fitting ?? leadMm / rangeMv : 10);
    const query = new URLSearchParams({
      start_s: this.startS, duration_s: paperS(), mm_per_s: state.speed,
      mm_per_mv: clamp(this.gain, 0.001, 1000), lead_mm: leadMm, leads: Math.min(leads, 64),
    });
    const drawing = await (await askRecording(`/strip?${query}`)).text();
    const gain = state.recording.has_unit ? `${+this.gain.toPrecision(3)} mm/mV` : "unit unknown";
    const scale = allLeads ? gain : "no ECG: each bar is the interval before a beat";
    const caption = [this.title, state.axis.name(this.startS), `${state.speed} mm/s`, scale].filter(Boolean);
    this.root.innerHTML = drawing;
    this.svg = this.root.querySelector("svg");
    this.root.prepend(element("h3", {}, caption.join("  ·  ")));
    this.svg.append(this.overlay = element("g"));
    this.listen();
  }

  listen() {
    const point = ({ clientX, clientY }) => {
      const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
      const timeS = clamp(this.startS + (x - MARGIN_MM) / state.speed, this.startS, state.recording.chart.end_s);
      return { timeS, mv: -y / this.gain, clientX, clientY };
    };
    let from = null;
    this.svg.onpointerdown = (event) => {
      if (event.button !== 0 || waiting) return;
      [from, activePane] = [point(event), this];
      this.svg.setPointerCapture(event.pointerId);
      const beat = beatAt(from.timeS, SNAP_PX / PX_PER_MM / state.speed);
      Object.assign(state, { cursorS: state.beats.times[beat] ?? from.timeS, caliperMv: null });
      if (state.caliperWasDragged) state.anchorS = null;
      showCursor();
    };
    this.svg.onpointermove = (event) => {
      const to = from && point(event);
      if (!to || Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY) < 5) return;
      const caliperMv = state.recording.has_unit ? to.mv - from.mv : null;
      Object.assign(state, { anchorS: from.timeS, cursorS: to.timeS, caliperMv, caliperWasDragged: true });
      showCursor();
    };
    this.svg.onpointerup = this.svg.onpointercancel = () => { from = null; };
  }

  decorate() {
    const { recording, cursorS, anchorS } = state;
    const [height, endS] = [this.svg.viewBox.baseVal.height, this.startS + paperS()];
    const marks = [];
    const box = (kind, fromS, toS, y, tall) => marks.push(
      element("rect", { class: kind, x: this.x(fromS), width: this.x(toS) - this.x(fromS), y, height: tall }));
    const line = (kind, timeS) => timeS >= this.startS && timeS <= endS && marks.push(
      element("path", { class: kind, d: `M${this.x(timeS)} ${HEADER_MM}V${height}` }));
    const words = (kind, x, y, text) => marks.push(element("text", { class: kind, x, y }, text));

    const shown = recording.events.filter((one) => one.end_s > this.startS && one.onset_s < endS);
    const titled = [];
    const title = (x, texts) => {
      const text = texts.find((one) => titled.every(([from, to]) => x >= to || x + TITLE_LETTER_MM * one.length <= from));
      if (!text) return;
      titled.push([x, x + TITLE_LETTER_MM * (text.length + 1)]);
      words("title", x, 2.7, text);
    };
    // The chosen event has the first claim to the room for a title.
    for (const event of shown.toSorted((a, b) => (b === state.event) - (a === state.event))) {
      box(`event ${event.verdict}`, event.onset_s, event.end_s, HEADER_MM - 0.5, 0.8);
      const name = [shown.length > 2 ? shortName(event) : event.name, event.rhythm === "pause" && event.lasting, event.verdict].filter(Boolean).join(", ");
      const inset = event.track !== "rhythm" && event.onset_s < this.startS ? { pause: 30, brady: 60 }[event.track] : 1;
      title(this.x(event.onset_s) + inset, [name, shortName(event)]);
      if (event !== state.event || event.verdict === "rejected") continue;
      line("bound", event.onset_s);
      line("bound", event.end_s);
    }
    for (const [fromS, toS] of recording.chart.shades.unusable[1]) {
      if (this.x(toS) - this.x(fromS) > 16) words("title", this.x(fromS) + 2.5, 6, "unusable");
    }
    if (cursorS >= this.startS && cursorS <= endS && beatAt(cursorS) >= 0) {
      box("halo", cursorS - 2.2 / state.speed, cursorS + 2.2 / state.speed, 2.8, height);
    } else {
      line("cursor", cursorS);
    }
    if (anchorS !== null) {
      const [fromS, toS] = caliperSpan();
      box("span", fromS, toS, HEADER_MM, height);
      line("cursor", anchorS);
      line("cursor", cursorS);
      if (this.x(toS) > this.x(fromS) || this.holds(toS)) {
        words("measure", clamp((this.x(fromS) + this.x(toS)) / 2, 35, paperMm() - 20), HEADER_MM + 5, caliperWords());
      }
    }
    this.overlay.replaceChildren(...marks);
  }
}

const caliperSpan = () => [state.anchorS, state.cursorS].sort((a, b) => a - b);

function caliperWords() {
  const lengthS = Math.abs(state.cursorS - state.anchorS);
  const parts = [lengthS < 3 ? `${Math.round(1000 * lengthS)} ms` : `${lengthS.toFixed(1)} s`];
  if (lengthS >= 0.15 && lengthS < 3) parts.push(`${Math.round(60 / lengthS)} bpm`);
  if (state.caliperMv !== null) parts.push(`${state.caliperMv.toFixed(2)} mV`);
  return parts.join(" · ");
}

/** Draws new strips, or the present ones again. */
async function showPanes(wanted = panes) {
  if (wanted !== panes) [panes, activePane] = [wanted, wanted[0]];
  await Promise.all(panes.map((pane) => pane.load()));
  byId("view").replaceChildren(...panes.map((pane) => pane.root));
  showCursor();
}

function showCursor() {
  for (const pane of panes) pane.decorate();
  byId("about").textContent = state.view.about();
  showCharts();
}

/** Turns the page if the moment is on none of the strips, or if `isCentred`. */
async function moveCursor(timeS, isCentred = false) {
  Object.assign(state, { cursorS: clamp(timeS, 0, state.recording.chart.end_s), caliperMv: null });
  const holder = !isCentred && [activePane, ...panes].find((pane) => pane?.holds(state.cursorS, 0.2));
  if (holder) {
    activePane = holder;
  } else if (activePane) {
    activePane.centre(state.cursorS);
    await activePane.load();
  }
  showCursor();
}

function stepBeat(step) {
  const { times } = state.beats;
  const next = step > 0 ? bisect(times, state.cursorS + SAME_MOMENT_S) : bisect(times, state.cursorS - SAME_MOMENT_S) - 1;
  return next in times ? moveCursor(times[next]) : say("There is no further beat.");
}

function turnPage(step) {
  if (!activePane) return undefined;
  const centreS = activePane.startS + paperS() * (0.5 + 0.9 * step);
  return moveCursor(state.beats.times[beatAt(centreS, 0.6)] ?? centreS, true);
}

function stepGain(step) {
  const now = activePane?.gain ?? 10;
  state.gain = (step > 0 ? GAINS.find((gain) => gain > now) : GAINS.findLast((gain) => gain < now)) ?? now;
  return showView(state.view, true);
}

function stepSpeed(step) {
  state.speed = SPEEDS[SPEEDS.indexOf(state.speed) + step] ?? state.speed;
  return showView(state.view);
}

function toggleCalipers() {
  Object.assign(state, { anchorS: state.anchorS === null ? state.cursorS : null, caliperMv: null, caliperWasDragged: false });
  say(state.anchorS === null ? "" : "Calipers set. Move the cursor to the other end.");
  showCursor();
}

const PAPER_KEYS = [
  { keys: ["ArrowLeft", "ArrowRight"], words: "Previous or next beat", run: (side) => stepBeat(side ? 1 : -1) },
  { keys: ["Shift+ArrowLeft", "Shift+ArrowRight"], also: ["PageUp", "PageDown"], words: "Turn the page", run: (side) => turnPage(side ? 1 : -1) },
  { keys: [",", "."], words: "Nudge the cursor by 20 ms", run: (side) => moveCursor(state.cursorS + (side ? 0.02 : -0.02)) },
  { keys: ["C"], words: "Set or clear the calipers; or drag", run: toggleCalipers },
  { keys: ["-", "+"], also: ["_", "="], words: "Gain", run: (side) => stepGain(side ? 1 : -1) },
  { keys: ["<", ">"], words: "Paper speed", run: (side) => stepSpeed(side ? 1 : -1) },
  { keys: ["[", "]"], words: "Move the chosen event's onset or end to the cursor", edits: true, run: (side) => moveBound(side) },
];
