"use strict";

const LISTED_EVENTS = 120;
const NEAR_S = 120;
const RR_SAMPLE = 5000;
const REDRAW_AFTER_MS = 700;
const VERDICT_MARKS = { confirmed: "✓", moved: "✓", changed: "✎", added: "+", rejected: "✗", disputed: "≠" };

let queueLength = 1;

const shortName = ({ name }) => name.replace(/supraventricular tachycardia/i, "SVT")
  .replace(/ventricular tachycardia/i, "VT").replace(/ventricular fibrillation or flutter/i, "VF");

function listItem(kind, isCurrent, onclick, mark, name, detail) {
  const parts = [element("span", {}, mark), element("span", { title: name }, name), element("small", {}, detail)];
  return element("li", { class: kind, "aria-current": isCurrent, onclick: () => enqueue(onclick) }, ...parts);
}

function fillList(id, items) {
  byId(id).replaceChildren(...items);
  byId(id).querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
}

async function showQueue() {
  const query = new URLSearchParams({ around: state.at, search: byId("search").value });
  const { total, flagged, left, rows } = await (await ask(`/api/queue?${query}`)).json();
  queueLength = total;
  const [remaining, all] = [left, flagged].map((count) => count.toLocaleString("en"));
  byId("left").textContent = flagged ? `${remaining} of ${all} ${START.adjudicates ? "disputed" : "flagged"} left` : "nothing flagged";
  byId("progress").value = flagged ? 1 - left / flagged : 1;
  fillList("queue", rows.map(({ at, name, group, label, progress }) => listItem(
    `${group} ${progress ?? ""}`, at === state.at, () => openRecording(at),
    { settled: "✓", started: "…", disputed: "≠" }[progress] ?? "", name, label)));
  return rows;
}

function showEventList() {
  const { events } = state.recording;
  const left = events.filter((event) => event.is_open).length;
  byId("unjudged").textContent = events.length ? `${left.toLocaleString("en")} of ${events.length.toLocaleString("en")} left` : "none";
  const first = Math.max(events.indexOf(state.event) - LISTED_EVENTS / 2, 0);
  fillList("events", events.slice(first, first + LISTED_EVENTS).map((event) => listItem(
    event.verdict ?? "", event === state.event, () => chooseEvent(event), VERDICT_MARKS[event.verdict] ?? "",
    `${shortName(event)}, ${event.lasting}`, state.axis.name(event.onset_s))));
}

/** All but the view itself. */
function showFrame() {
  const { name, facts, finding, reason, cautions, note, other_notes: otherNotes, last_edit: isReviewed, settled_by: settledBy } = state.recording;
  const automatic = `${settledBy ? `settled by ${settledBy}, and locked` : "in review"}; automatic finding: ${state.recording.automatic_label}`;
  const texts = { name, reason, facts: facts.join(" · "), finding: state.recording.finding_label, automatic: isReviewed ? automatic : "" };
  for (const [id, text] of Object.entries(texts)) byId(id).textContent = text;
  document.title = `${name} · pafcore review`;
  byId("finding").className = `badge ${finding}`;
  byId("cautions").replaceChildren(...[...cautions, ...otherNotes].map((caution) => element("li", {}, caution)));
  if (document.activeElement !== byId("note")) byId("note").value = note;
  showEventList();
  const readers = state.view === eventsView ? state.event?.readers ?? [] : [];
  byId("readers").replaceChildren(...readers.map((verdict) => element("b", {}, verdict)));
  showButtons();
  showCharts();
}

function showBlank(words) {
  panes = [];
  for (const id of ["name", "finding", "automatic", "facts", "reason", "cautions", "about", "events", "unjudged", "actions", "readers"]) {
    byId(id).replaceChildren();
  }
  byId("charts").style.visibility = "hidden";
  byId("view").replaceChildren(element("p", {}, words));
}

/** With `isKept`, the view stays where it is, and shows the recording as it now stands. */
async function showView(view, isKept = false) {
  state.view = view;
  showFrame();
  await view.show(isKept);
}

/** Fitted to the intervals on show, since on a whole day's scale AF would look regular. */
function rrScale(fromS, toS) {
  const { times, rrMs, kinds } = state.beats;
  const [first, last] = [bisect(times, fromS), bisect(times, toS)];
  const sample = [];
  for (let i = first; i < last; i += Math.ceil((last - first) / RR_SAMPLE)) {
    if (kinds[i] !== FOLLOWS_GAP) sample.push(rrMs[i]);
  }
  sample.sort((a, b) => a - b);
  const [shortest, longest] = [0.002, 0.995].map((share) => sample[Math.floor(share * sample.length)] ?? 800);
  const step = longest - shortest > 1000 ? 500 : 250;
  const low = step * Math.max(Math.floor((shortest - 40) / step), 0);
  const high = clamp(step * Math.ceil((longest + 40) / step), low + 2 * step, Math.max(3500, low + 2 * step));
  const ticks = Array.from({ length: (high - low) / step + 1 }, (_, i) => low + i * step);
  return { rr_range_ms: [low, high], rr_ticks_ms: ticks };
}

/** A tachogram of the reports, with the part that is on the paper marked on it. */
class Overview {
  constructor(id) {
    [this.canvas, this.window, this.cursor] = byId(id).children;
    this.canvas.onclick = ({ offsetX }) => enqueue(() => this.chart && (state.view.goTo ?? goTo)(this.chart.timeAt(offsetX), true));
  }

  show(title, fromS, toS, marked) {
    const { recording, beats } = state;
    const drawn = [recording, beats, fromS, toS, this.canvas.clientWidth, innerHeight];
    if (drawn.some((value, i) => value !== this.drawn?.[i])) {
      const draw = () => {
        const height = Math.round(innerHeight * (recording.leads ? 0.1 : 0.24));
        this.chart = new Chart(this.canvas, { ...recording.chart, ...rrScale(fromS, toS) }, beats, { title, height, marks: 0 });
        this.chart.draw(fromS, toS);
      };
      // An edit hardly shows on a chart of days, so the next key does not wait for that.
      const isAfterEdit = recording.name === this.drawn?.[0].name && drawn.every((value, i) => i < 2 || value === this.drawn[i]);
      clearTimeout(this.timer);
      if (isAfterEdit && toS - fromS > DAY_S) this.timer = setTimeout(() => state.recording === recording && draw(), REDRAW_AFTER_MS);
      else draw();
      this.drawn = drawn;
    }
    const [left, right, x] = [...marked, state.cursorS].map((timeS) => this.chart.x(clamp(timeS, fromS, toS)));
    Object.assign(this.window.style, { left: `${left}px`, width: `${right - left}px` });
    this.cursor.style.left = `${x}px`;
  }
}

const overviews = { whole: new Overview("whole"), near: new Overview("near") };

function showCharts() {
  const { event, cursorS, recording } = state;
  const endS = Math.max(recording.chart.end_s, 1);
  const onPaper = state.view.spanS?.() ?? (activePane ? [activePane.startS, activePane.startS + paperS()] : [cursorS, cursorS]);
  let [marked, centreS, spanS] = [onPaper, (onPaper[0] + onPaper[1]) / 2, Math.max(NEAR_S, 2 * paperS(), 1.2 * (onPaper[1] - onPaper[0]))];
  const isOfEvent = state.view === eventsView && event;
  if (isOfEvent) {
    marked = [event.onset_s, event.end_s];
    [centreS, spanS] = [(event.onset_s + event.end_s) / 2, Math.max(1.6 * (event.end_s - event.onset_s), NEAR_S)];
  }
  spanS = Math.min(spanS, endS);
  const fromS = clamp(centreS - spanS / 2, 0, endS - spanS);
  byId("charts").style.visibility = "";
  overviews.whole.show("R-R intervals in ms: the whole recording", 0, endS, marked);
  overviews.near.show(`Around this ${isOfEvent ? "event" : "moment"}`, fromS, fromS + spanS, marked);
}
