"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const SAME_MOMENT_S = 0.002;
const PATIENCE_MS = 300;

/** What the page shows. The server holds all that matters, so a reload loses nothing. */
const state = {
  at: START.resume, recording: null, beats: null, axis: null, view: null,
  cursorS: 0, anchorS: null, caliperMv: null, event: null, gain: null, speed: 25,
  /** While the first hours of a long recording stand in for it: the request for the whole. */
  whole: null,
  /** The times of the beats that were chosen by their shape or in the Poincaré plot. */
  chosenS: [],
};
/** This tab's own edits, and its undoing of them, each with its recording. */
const [done, undone] = [[], []];

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(Math.min(value, high), low);
const amount = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Strings among the children become text, never markup. */
function element(tag, attributes = {}, ...children) {
  const isDrawn = ["g", "rect", "path", "text"].includes(tag);
  const made = document.createElementNS(`http://www.w3.org/${isDrawn ? "2000/svg" : "1999/xhtml"}`, tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") made[name] = value;
    else if (value !== false) made.setAttribute(name, value);
  }
  made.append(...children);
  return made;
}

function say(words, isFault = false) {
  byId("status").textContent = words;
  byId("status").classList.toggle("fault", isFault);
}

async function ask(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const answer = await fetch(path, { ...options, headers: { "X-Token": TOKEN } }).catch(() => {
    throw new Error(`${body ? "Not saved: the" : "The"} server does not answer. Start pafcore review again, and open its new address.`);
  });
  if (!answer.ok) throw Object.assign(new Error(await answer.text()), { status: answer.status });
  return answer;
}

function askRecording(part = "", body = undefined) {
  const preview = state.whole ? `${part.includes("?") ? "&" : "?"}preview` : "";
  return ask(`/api/recordings/${state.at}${part}${preview}`, body);
}

let [lastTask, waiting] = [Promise.resolve(), 0];

/** One thing at a time, so that each key acts on what the one before it left on the screen. */
function enqueue(task) {
  const busy = (step) => document.body.setAttribute("aria-busy", (waiting += step) > 0);
  busy(1);
  lastTask = lastTask.then(task).catch((error) => say(error.message, true)).finally(() => busy(-1));
}

/** The beats with some replaced, so that an edit need not fetch two weeks of them again. */
function patched(beats, { first, stop, bytes }) {
  const part = decodeBeats(Uint8Array.from(atob(bytes), (byte) => byte.charCodeAt(0)).buffer);
  if (!part.times.length && first === stop) return beats;
  const beforeMs = first ? Math.round(1000 * beats.times[first - 1]) : 0;
  part.times = part.times.map((timeS) => (beforeMs + Math.round(1000 * timeS)) / 1000);
  return Object.fromEntries(Object.entries(beats).map(([name, old]) => {
    const { length } = part[name];
    const whole = length === stop - first ? old : new old.constructor(old.length + length - stop + first);
    if (whole !== old) {
      whole.set(old.subarray(0, first));
      whole.set(old.subarray(stop), first + length);
    }
    whole.set(part[name], first);
    return [name, whole];
  }));
}

async function takeIn(recording, patch = null) {
  state.beats = patch ? patched(state.beats, patch) : decodeBeats(await (await askRecording("/beats")).arrayBuffer());
  const chosen = state.event;
  state.recording = recording;
  state.axis = new TimeAxis(recording.chart.clock_s, recording.chart.end_s);
  state.event = (chosen && eventOver(chosen)) ?? firstUnjudged() ?? recording.events[0] ?? null;
}

/** The recording or, if that takes long, its first hours. */
async function firstToCome() {
  const whole = askRecording().then((answer) => answer.json());
  const recording = await Promise.race([whole, new Promise((done) => { setTimeout(done, PATIENCE_MS); })]);
  if (recording) return recording;
  state.whole = whole;
  const first = await (await askRecording()).json();
  const swap = () => enqueue(() => state.whole === whole && takeInWhole());
  if (first.is_preview) whole.then(swap, swap);
  else state.whole = null;
  return first;
}

/** No edit is made before the whole recording is there. */
async function takeInWhole() {
  if (!state.whole) return;
  const recording = await state.whole;
  state.whole = null;
  groupsView.forget();
  await takeIn(recording);
  await Promise.all([showQueue(), showView(state.view, true)]);
}

async function openRecording(at) {
  Object.assign(state, { at, recording: null, event: null, anchorS: null, gain: null, whole: null, chosenS: [] });
  groupsView.forget();
  poincareView.forget();
  const slow = setTimeout(() => showBlank("Opening the recording…"), 150);
  const queue = showQueue();
  try {
    await takeIn(await firstToCome());
  } catch (error) {
    showBlank(`${error.message}  ·  J goes on to the next recording.`);
    throw error;
  } finally {
    clearTimeout(slow);
    await queue;
  }
  const last = state.recording.last_edit;
  say(last ? `Last edit: ${last.words}, by ${last.by} on ${new Date(last.when).toLocaleString()}.` : "Press ? to see all keys.");
  state.cursorS = state.event?.onset_s ?? mostTellingBeatS();
  await showView(state.event ? eventsView : ecgView);
}

/** Takes in what other tabs have saved. */
async function catchUp() {
  const recording = state.recording && await (await askRecording()).json();
  if (!recording || recording.revision === state.recording.revision) return;
  await takeIn(recording);
  await Promise.all([showQueue(), showView(state.view, true)]);
}

/** Saves changes as one edit. The caller redraws. */
async function save(changes, stack = done) {
  await takeInWhole();
  const { seen, revision } = state.recording;
  const answer = await askRecording("/edits", { changes, seen }).catch(async (error) => {
    if (error.status === 409) await catchUp();
    throw error;
  });
  const recording = await answer.json();
  stack.push({ ...recording.saved, at: state.at });
  const isOnlyOurs = recording.revision === revision.replace(/\d+$/, seen + 1);
  await Promise.all([takeIn(recording, isOnlyOurs ? recording.beats_patch : null), showQueue()]);
  say(`${recording.saved.words}. Saved in ${START.file} as ${START.reviewer}.`);
}

async function saveAndShow(changes) {
  await save(changes);
  await showView(state.view, true);
}

/** This tab's last edit, wherever it was; failing that, the last one of this recording. */
async function undo() {
  const last = state.recording?.last_edit;
  const edit = done.at(-1) ?? (last && { ...last, at: state.at });
  if (!edit) return say("There is nothing to undo.");
  await revert(edit, done, undone, "Undone");
}

async function redo() {
  if (!undone.length) return say("There is nothing to redo.");
  await revert(undone.at(-1), undone, done, "Redone");
}

async function revert(edit, from, to, verb) {
  if (edit.at !== state.at) await openRecording(edit.at);
  const before = new Set(state.recording.events.map((event) => JSON.stringify(event)));
  await save([{ kind: "undo", value: edit.id }], to);
  from.pop();
  to.at(-1).words = edit.words;
  const affected = state.recording.events.find((event) => !before.has(JSON.stringify(event)));
  const isShown = affected && state.view === eventsView;
  await (isShown ? chooseEvent(affected) : showView(state.view, true));
  say(`${verb}: ${edit.words}.`);
}

let warnedAt = null;

async function settle() {
  const { events, is_settled: isSettled, seen } = state.recording;
  const left = events.filter((event) => event.is_open && (START.adjudicates || isAf(event))).length;
  if (left && START.adjudicates) return say(`${amount(left, "event")} still disputed. Decide, or press J to go on.`, true);
  if (left && !isSettled && warnedAt !== `${state.at} ${seen}`) {
    warnedAt = `${state.at} ${seen}`;
    return say(`${amount(left, "AF event")} without a verdict. Press Enter again to leave them as found.`, true);
  }
  if (!isSettled) await save([{ kind: "settled" }]);
  if (state.recording.following !== null) return openRecording(state.recording.following);
  showFrame();
  say(`Every ${START.adjudicates ? "dispute" : "flagged recording"} is settled. Run pafcore screen again to bring the table up to date.`);
}
