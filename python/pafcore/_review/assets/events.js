"use strict";

const EVENT_MARGIN_S = 1.5;

const isAf = ({ rhythm }) => rhythm === "af" || rhythm === "flutter";
const spanOf = ({ onset_s: startS, end_s: endS }) => ({ start_s: startS, end_s: endS });
const firstUnjudged = () => state.recording.events.find((event) => event.is_open);

/** What has become of an event, or what lies where it lay. */
function eventOver({ onset_s: onsetS, end_s: endS, rhythm }) {
  const track = ["pause", "brady"].includes(rhythm) ? rhythm : "rhythm";
  return state.recording.events.find((event) => event.onset_s < endS && event.end_s > onsetS && event.track === track);
}

function chooseEvent(event) {
  Object.assign(state, { event, cursorS: event.onset_s, anchorS: null });
  return showView(eventsView);
}

function stepEvent(step) {
  const { events } = state.recording;
  const next = events[events.indexOf(state.event) + step];
  return next ? chooseEvent(next) : say("There is no further event. Enter settles the recording.");
}

/** `rhythm` is null to reject, and left out to confirm. */
async function judge(events, rhythm) {
  if (!events[0]) return say("There is no event to judge.");
  if (rhythm && events[0].track !== "rhythm") return say("A pause or a slow rate can only be confirmed or rejected.", true);
  await save(events.map((event) => (
    { kind: rhythm === null ? "reject" : "rhythm", value: rhythm ?? event.rhythm, ...spanOf(event) })));
  const all = state.recording.events;
  const next = all.slice(all.indexOf(state.event)).find((event) => event.is_open) ?? firstUnjudged();
  if (next) return chooseEvent(next);
  say(`${byId("status").textContent} No event is left: Enter settles the recording.`);
  return showView(eventsView, true);
}

function likeChosen() {
  const alike = state.recording.events.filter((event) => event.is_open && event.name === state.event.name);
  return alike.length ? alike : [state.event];
}

async function moveBound(isEnd) {
  const { event, cursorS } = state;
  if (!event || event.rhythm === "pause") return say("Choose an episode first. A pause runs from beat to beat.", true);
  // The beat under the cursor belongs to the episode.
  const bound = isEnd ? { end_s: cursorS + 0.001 } : { onset_s: Math.max(cursorS - 0.001, 0) };
  const moved = { ...event, ...bound };
  if (moved.end_s - moved.onset_s < 0.1) return say("The end must come after the onset.", true);
  const value = event.rhythm;
  await save([{ kind: "reject", value, ...spanOf(event) }, { kind: "rhythm", value, ...spanOf(moved) }]);
  state.event = eventOver(moved) ?? state.event;
  return showView(state.view, true);
}

/** An event that fits on three strips is shown whole, with no beat twice. */
function panesOf({ onset_s: onsetS, end_s: endS }) {
  const [middleS, recordedS] = [(onsetS + endS) / 2, state.recording.chart.end_s];
  const rows = Math.ceil((Math.min(endS + EVENT_MARGIN_S, recordedS) - Math.max(onsetS - EVENT_MARGIN_S, 0)) / paperS());
  if (rows > 3) return [new Pane("Onset", onsetS), new Pane("Middle", middleS), new Pane("End", endS)];
  if (rows <= 1) return [new Pane("The whole event", middleS)];
  const fromS = Math.max(middleS - (rows * paperS()) / 2, 0);
  const titles = rows === 2 ? ["Onset", "End"] : ["Onset", "Middle", "End"];
  return titles.map((title, row) => Object.assign(new Pane(title, 0), { startS: fromS + row * paperS() }));
}

const eventsView = {
  title: "Events",

  show(isKept) {
    const { event } = state;
    if (!event) {
      [panes, activePane] = [[], null];
      byId("about").textContent = "";
      return byId("view").replaceChildren(element("p", {}, "There is no event to show. To add one, press 2 and mark it on the ECG. 4 shows many minutes at a time."));
    }
    if (isKept && panes.length) return showPanes();
    return showPanes(panesOf(event));
  },

  about() {
    if (!state.event) return "";
    const { name, lasting, rate_bpm: rate, verdict } = state.event;
    return [name, lasting, rate && `${Math.round(rate)} bpm`, verdict].filter(Boolean).join(" · ");
  },

  commands: [
    { keys: ["Y"], button: "Confirm", edits: true, run: () => judge([state.event]) },
    { keys: ["X"], button: "Reject", edits: true, run: () => judge([state.event], null) },
    { keys: ["A"], button: "It is AF", edits: true, run: () => judge([state.event], "af") },
    { keys: ["F"], button: "It is flutter", edits: true, run: () => judge([state.event], "flutter") },
    { keys: ["T"], button: "It is SVT", edits: true, run: () => judge([state.event], "svt") },
    { keys: ["Shift+T"], button: "It is VT", edits: true, run: () => judge([state.event], "vt") },
    { keys: ["Shift+F"], button: "It is VF", edits: true, run: () => judge([state.event], "vf") },
    { keys: ["["], button: "Onset at cursor", edits: true, run: () => moveBound(false) },
    { keys: ["]"], button: "End at cursor", edits: true, run: () => moveBound(true) },
    { keys: ["Shift+Y"], button: "Confirm all alike", words: "Confirm all that are left of this kind", edits: true, run: () => judge(likeChosen()) },
    { keys: ["Shift+X"], button: "Reject all alike", words: "Reject all that are left of this kind", edits: true, run: () => judge(likeChosen(), null) },
    { keys: ["ArrowUp", "ArrowDown"], words: "Previous or next event", run: (side) => stepEvent(side ? 1 : -1) },
    { keys: ["Home", "End"], words: "Cursor to the onset or the end", run: (side) => state.event && moveCursor(side ? state.event.end_s : state.event.onset_s) },
  ],
  shared: PAPER_KEYS,
};
