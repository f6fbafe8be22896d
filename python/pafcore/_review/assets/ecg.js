"use strict";

const RUN_BEATS = 3;
/** A recording up to this long is marked whole, unless the calipers are set. */
const SHORT_ECG_S = 65;

const isPac = (i) => state.beats.kinds[i] === ATRIAL;
const startsRun = (i) => !isPac(i - 1) && Array.from({ length: RUN_BEATS }, (_, k) => i + k).every(isPac);

/** Where a recording without events opens: at its longest run of PACs, or else at its start. */
function mostTellingBeatS() {
  const { times, kinds } = state.beats;
  let [best, longest, length] = [0, 0, 0];
  for (let i = 0; i < kinds.length; i++) {
    length = kinds[i] === ATRIAL ? length + 1 : 0;
    if (length > longest) [best, longest] = [i - length + 1, length];
  }
  return times[best] ?? 0;
}

/** Shows a moment in the whole ECG. */
function goTo(timeS, isSnapped = false) {
  state.cursorS = state.beats.times[isSnapped ? beatAt(timeS, 1) : -1] ?? timeS;
  return state.view === ecgView ? moveCursor(state.cursorS, true) : showView(ecgView);
}

function seekBeat(isWanted, step, noun) {
  const { times } = state.beats;
  let i = step > 0 ? bisect(times, state.cursorS + SAME_MOMENT_S) : bisect(times, state.cursorS - SAME_MOMENT_S) - 1;
  while (i >= 0 && i < times.length && !isWanted(i)) i += step;
  return arrive(times[i], step, noun);
}

function seekTime(timesS, step, noun) {
  const beyond = timesS.filter((timeS) => step * (timeS - state.cursorS) > SAME_MOMENT_S).sort((a, b) => step * (a - b));
  return arrive(beyond[0], step, noun);
}

function arrive(timeS, step, noun) {
  say(timeS === undefined ? `There is no ${step > 0 ? "later" : "earlier"} ${noun}.` : "");
  return timeS === undefined ? undefined : goTo(timeS);
}

async function seekEvent(isPause, step) {
  const events = state.recording.events.filter((event) => (event.rhythm === "pause") === isPause);
  await seekTime(events.map((event) => event.onset_s), step, isPause ? "pause" : "episode");
  state.event = events.find((event) => event.onset_s === state.cursorS) ?? state.event;
  showEventList();
  showCursor();
}

/** Without an ECG there are no pauses, but long intervals are still worth a look. */
function seekPause(step) {
  if (state.recording.leads) return seekEvent(true, step);
  return seekBeat((i) => i > 0 && state.beats.rrMs[i] >= 3000, step, "long interval");
}

async function editBeat(kind, value = "") {
  const isSpan = state.anchorS !== null;
  const [fromS, toS] = isSpan ? caliperSpan() : [state.cursorS, state.cursorS];
  const { times } = state.beats;
  const chosen = times.slice(bisect(times, fromS - SAME_MOMENT_S), bisect(times, toS + SAME_MOMENT_S));
  if (!chosen.length) return say("Put the cursor on a beat first: click one, or press ← or →.", true);
  await save([{ kind, value, times_s: [...chosen] }]);
  state.anchorS = null;
  return showView(ecgView, true);
}

/** At the cursor; from a beat, halfway to the next, where a missed beat usually is. */
async function addBeat() {
  const beat = beatAt(state.cursorS);
  const timeS = beat < 0 ? state.cursorS : (state.cursorS + state.beats.times[beat + 1]) / 2;
  if (Number.isNaN(timeS)) return say("Move the cursor to the missed beat first.", true);
  await save([{ kind: "add", value: "N", times_s: [timeS] }]);
  state.cursorS = timeS;
  return showView(ecgView, true);
}

async function markSpan(kind, value = "") {
  const endS = state.recording.chart.end_s;
  if (state.anchorS === null && endS > SHORT_ECG_S) return say("Span it with the calipers first: drag, or press C at one end and go to the other.", true);
  const [fromS, toS] = state.anchorS === null ? [0, endS] : caliperSpan();
  const marked = { onset_s: Math.max(fromS - 0.001, 0), end_s: toS + 0.001, rhythm: value };
  await save([{ kind, value, ...spanOf(marked) }]);
  Object.assign(state, { anchorS: null, event: (value && eventOver(marked)) || state.event });
  return showView(ecgView, true);
}

function markPause() {
  const { times } = state.beats;
  const after = bisect(times, state.cursorS + SAME_MOMENT_S);
  if (!(after in times && after > 0)) return say("Put the cursor between the two beats of the pause.", true);
  return saveAndShow([{ kind: "rhythm", value: "pause", start_s: times[after - 1], end_s: times[after] }]);
}

const seeker = (letter, button, words, run) => (
  { keys: [letter, `Shift+${letter}`], button, words: `Next or previous ${words}`, run: (side) => run(side ? -1 : 1) });

/** The keys that relabel or remove beats, whether one or a whole group. */
const beatCommands = (edit) => [
  ...Object.entries({ N: "Normal", S: "PAC", V: "Ventricular", Q: "Unknown" }).map(([label, button]) => (
    { keys: [label], button, words: `Label as ${label}: ${button}`, edits: true, run: () => edit("label", label) })),
  { keys: ["X"], button: "Artefact", words: "Reject as artefact, which leaves a gap", edits: true, run: () => edit("artefact") },
  { keys: ["Delete"], also: ["Backspace"], button: "Delete", words: "Delete, which joins the intervals", edits: true, run: () => edit("delete") },
];

const ecgView = {
  title: "ECG",

  show: (isKept) => showPanes(isKept && panes.length ? panes : [new Pane("", state.cursorS)]),

  about() {
    const { rrMs, kinds } = state.beats;
    const beat = beatAt(state.cursorS);
    const parts = [state.axis.name(state.cursorS)];
    if (state.anchorS !== null) parts.push(`calipers: ${caliperWords()}`);
    else if (beat >= 0 && kinds[beat] !== FOLLOWS_GAP) parts.push(`${"NSVQ"[kinds[beat]]} after ${rrMs[beat]} ms`);
    return parts.join(" · ");
  },

  commands: [
    seeker("P", "Next PAC", "PAC", (step) => seekBeat(isPac, step, "PAC")),
    seeker("R", "Next run", `run of ${RUN_BEATS} PACs or more`, (step) => seekBeat(startsRun, step, "run")),
    seeker("W", "Next PVC", "wide (ventricular) beat", (step) => seekBeat((i) => state.beats.kinds[i] === VENTRICULAR, step, "PVC")),
    seeker("L", "Next pause", "long interval (pause)", seekPause),
    seeker("E", "Next episode", "episode", (step) => seekEvent(false, step)),
    seeker("O", "", "beat of the chosen group or selection", (step) => seekTime(state.chosenS, step, "chosen beat")),
    { keys: ["Home", "End"], words: "The recording's start or end", run: (side) => goTo(side * state.recording.chart.end_s) },
    ...beatCommands(editBeat),
    { keys: ["I"], also: ["Insert"], button: "Add beat", words: "Add a beat at the cursor, or halfway to the next", edits: true, run: addBeat },
    { keys: ["C"], button: "Calipers", isListed: false, run: toggleCalipers },
    { keys: ["A"], button: "Add AF", words: "Mark the calipers' span as AF", edits: true, run: () => markSpan("rhythm", "af") },
    { keys: ["F"], button: "Add flutter", words: "Mark it as flutter", edits: true, run: () => markSpan("rhythm", "flutter") },
    { keys: ["T"], button: "Add SVT", words: "Mark it as supraventricular tachycardia", edits: true, run: () => markSpan("rhythm", "svt") },
    { keys: ["Shift+T"], button: "Add VT", words: "Mark it as ventricular tachycardia", edits: true, run: () => markSpan("rhythm", "vt") },
    { keys: ["Shift+F"], button: "Add VF", words: "Mark it as ventricular fibrillation or flutter", edits: true, run: () => markSpan("rhythm", "vf") },
    { keys: ["B"], button: "Add slow rate", words: "Mark it as bradycardia", edits: true, run: () => markSpan("rhythm", "brady") },
    { keys: ["G"], button: "Unusable", words: "Mark it as unusable: a gap", edits: true, run: () => markSpan("unusable") },
    { keys: ["H"], button: "Add pause", words: "Mark the interval after the cursor as a pause", edits: true, run: markPause },
    { keys: ["-", "+"], button: "Gain", isPair: true, isListed: false, run: (side) => stepGain(side ? 1 : -1) },
    { keys: ["<", ">"], button: "Speed", isPair: true, isListed: false, run: (side) => stepSpeed(side ? 1 : -1) },
  ],
  shared: PAPER_KEYS,
};
