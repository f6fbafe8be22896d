"use strict";

const VIEWS = [eventsView, ecgView, groupsView, disclosureView, poincareView];
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", Delete: "Del" };

function stepRecording(step) {
  const at = state.at + step;
  return at >= 0 && at < queueLength ? openRecording(at) : say("There is no further recording.");
}

const TABS = VIEWS.map((view, i) => ({ keys: [`${i + 1}`], button: view.title, view, run: () => showView(view) }));
/** A command with two keys is told which of them was pressed. `isFree` needs no open recording. */
const GENERAL = [
  { keys: ["U"], also: ["Control+Z"], button: "Undo", edits: true, isFree: true, run: undo },
  { keys: ["Enter"], button: "Settle, and next", words: "Settle the recording, and open the next", edits: true, run: settle },
  { keys: ["Shift+Enter"], words: "Reopen a settled recording, which is recorded", edits: true, run: () => saveAndShow([{ kind: "reopened" }]) },
  { keys: ["?"], button: "Keys", isFree: true, run: () => byId("help").showModal() },
  { keys: ["Shift+U"], also: ["Control+Shift+Z"], words: "Redo", edits: true, isFree: true, run: redo },
  { keys: ["J", "K"], words: "Next or previous recording", isFree: true, run: (side) => stepRecording(side ? -1 : 1) },
  { keys: ["/"], words: "Find a recording", field: "search" },
  { keys: ["M"], words: "Write a note", field: "note" },
  { keys: ["Escape"], words: "Clear the calipers", run: () => state.anchorS !== null && panes.length && toggleCalipers() },
];

const cap = (key) => element("kbd", {}, key.replace("Shift+", "⇧").replace(/[A-Za-z]{2,}/, (name) => KEY_NAMES[name] ?? name));

async function perform(command, side) {
  if (command.edits) await takeInWhole();
  if (state.recording || command.isFree) return command.run(side);
  return undefined;
}

function buttons(commands) {
  return commands.filter((command) => command.button).flatMap((command) => (
    command.keys.slice(0, command.isPair ? 2 : 1).map((key, side) => element("button", {
      title: command.words ?? command.button,
      "aria-pressed": command.view ? `${command.view === state.view}` : false,
      // Enter belongs to the page, and must not press this button again.
      onmousedown: (event) => event.preventDefault(),
      onclick: () => enqueue(() => perform(command, side)),
    }, cap(key), command.isPair && !side ? "" : command.button))));
}

function showButtons() {
  byId("tabs").replaceChildren(...buttons(TABS));
  byId("general").replaceChildren(...buttons(GENERAL));
  byId("actions").replaceChildren(...buttons(state.view.commands));
}

function fillHelp() {
  const sections = { Everywhere: [...TABS, ...GENERAL], "On the paper": PAPER_KEYS };
  for (const view of VIEWS) sections[view.title] = view.commands;
  byId("help").append(...Object.entries(sections).map(([title, commands]) => element("div", {}, element("h3", {}, title),
    ...commands.filter((command) => command.isListed !== false).map(({ keys, words, button }) => (
      element("p", {}, ...keys.map(cap), words ?? button))))));
  byId("help").onclick = () => byId("help").close();
}

function keyName(event) {
  const isLetter = /^[a-z]$/i.test(event.key);
  // Shift is part of a sign such as ?, and so is AltGr on many keyboards.
  const isSign = event.key.length === 1 && !isLetter;
  const isControl = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  return (isControl ? "Control+" : "") + (event.altKey && !isSign ? "Alt+" : "")
    + (event.shiftKey && !isSign ? "Shift+" : "") + (isLetter ? event.key.toUpperCase() : event.key);
}

function commandFor(name, views) {
  for (const command of [...TABS, ...GENERAL, ...views.flatMap((view) => [...view.commands, ...view.shared])]) {
    const side = Math.max(command.keys.indexOf(name), command.also?.indexOf(name) ?? -1);
    if (side >= 0) return { command, side };
  }
  return null;
}

function onKey(event) {
  const name = keyName(event);
  if (event.target.matches("input") || (event.target.matches("button") && name === "Enter")) return;
  if (byId("help").open) return void (name === "?" && byId("help").close());
  const known = commandFor(name, VIEWS);
  if (!known) return;
  event.preventDefault();
  if (known.command.field) return byId(known.command.field).focus();
  if (event.repeat && waiting) return;
  // Looked up when its turn comes, since a key before it may change the view.
  enqueue(() => {
    const found = commandFor(name, state.view ? [state.view] : []);
    if (!found) return say("That key does nothing in this view. Press ? to see all keys.");
    return event.repeat && found.command.edits ? undefined : perform(found.command, found.side);
  });
}

function watchFields() {
  const [search, note] = [byId("search"), byId("note")];
  search.oninput = () => enqueue(showQueue);
  search.onkeydown = ({ key }) => {
    if (key !== "Enter" && key !== "Escape") return;
    search.blur();
    enqueue(async () => {
      const [first] = key === "Enter" && search.value ? await showQueue() : [];
      search.value = "";
      await (first ? openRecording(first.at) : showQueue());
    });
  };
  note.onkeydown = ({ key }) => {
    if (key === "Escape") note.value = state.recording?.note ?? "";
    if (key === "Enter" || key === "Escape") note.blur();
  };
  note.onblur = () => {
    const { value } = note;
    if (state.recording && value !== state.recording.note) enqueue(() => saveAndShow([{ kind: "note", value }]));
  };
}

fillHelp();
watchFields();
addEventListener("keydown", onKey);
addEventListener("focus", () => enqueue(catchUp));
addEventListener("resize", () => waiting > 1 || enqueue(() => state.recording && showView(state.view)));
enqueue(() => openRecording(START.resume));
