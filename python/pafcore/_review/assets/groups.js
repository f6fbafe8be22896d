"use strict";

const LABEL_COLOURS = { N: "normal", S: "atrial", V: "ventricular", Q: "unknown" };
const OVERLAY_LEAD_PX = 62;

/** All on one scale, unless a group would not fit, so that sizes compare by eye. */
function drawOverlay(canvas, { overlay_uv: beats, label }, usualUv) {
  const [width, leads, density] = [canvas.clientWidth, beats[0].length, Math.max(devicePixelRatio, 2)];
  Object.assign(canvas, { width: width * density, height: leads * OVERLAY_LEAD_PX * density });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.strokeStyle = getComputedStyle(canvas).getPropertyValue(`--${label === "Q" ? "muted" : LABEL_COLOURS[label]}`);
  pen.globalAlpha = Math.max(0.3, 1 / Math.sqrt(beats.length));
  const pxPerUv = (0.82 * OVERLAY_LEAD_PX) / Math.max(usualUv, overlayRangeUv(beats));
  for (let lead = 0; lead < leads; lead++) {
    const middleUv = median(beats.map((beat) => (Math.max(...beat[lead]) + Math.min(...beat[lead])) / 2));
    for (const beat of beats) {
      pen.beginPath();
      beat[lead].forEach((uv, i, all) => pen.lineTo(
        (width * i) / (all.length - 1), (lead + 0.5) * OVERLAY_LEAD_PX - (uv - middleUv) * pxPerUv));
      pen.stroke();
    }
  }
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const overlayRangeUv = (beats) => median(beats.map((beat) => Math.max(...beat.map((lead) => Math.max(...lead) - Math.min(...lead)))));

const groupsView = {
  title: "Shapes",
  groups: [],
  chosen: null,

  forget() {
    Object.assign(this, { groups: [], chosen: null, names: new Map() });
  },

  async show() {
    [panes, activePane] = [[], null];
    const tell = (words) => byId("view").replaceChildren(element("p", {}, words));
    byId("about").textContent = "";
    if (!state.recording.leads) return tell("This recording has beat times but no ECG, and so no shapes.");
    if (!this.groups.length) tell("Sorting the beats by shape…");
    const place = this.groups.indexOf(this.chosen);
    ({ groups: this.groups } = await (await askRecording("/groups")).json());
    if (!this.groups.length) return tell("This recording has no beats.");
    const cards = this.groups.map((group) => this.card(group));
    byId("view").replaceChildren(element("div", { id: "groups" }, ...cards));
    const usualUv = Math.max(1.2 * overlayRangeUv(this.groups[0].overlay_uv), 1);
    this.groups.forEach((group, i) => drawOverlay(cards[i].lastChild, group, usualUv));
    const same = this.groups.findIndex(({ group }) => group === this.chosen?.group);
    return this.choose(same >= 0 ? same : place);
  },

  card(group) {
    if (group.shape && !this.names.has(group.shape)) this.names.set(group.shape, `shape ${this.names.size + 1}`);
    const caption = [element("b", {}, group.label), amount(group.count, "beat"), element("small", {}, this.names.get(group.shape) ?? "mixed shapes")];
    const choose = () => this.choose(this.groups.indexOf(group));
    const handlers = { onclick: () => enqueue(choose), ondblclick: () => enqueue(() => goTo(group.times_s[0])) };
    return element("figure", { class: LABEL_COLOURS[group.label], ...handlers }, element("figcaption", {}, ...caption), element("canvas"));
  },

  choose(wanted) {
    if (!this.groups.length) return;
    const place = clamp(wanted, 0, this.groups.length - 1);
    this.chosen = this.groups[place];
    state.chosenS = this.chosen.times_s;
    [...byId("groups").children].forEach((card, i) => card.toggleAttribute("aria-current", i === place));
    byId("groups").children[place].scrollIntoView({ block: "nearest" });
    byId("about").textContent = this.about();
  },

  step(step, isRow = false) {
    if (!this.groups.length) return;
    const columns = getComputedStyle(byId("groups")).gridTemplateColumns.split(" ").length;
    this.choose(this.groups.indexOf(this.chosen) + step * (isRow ? columns : 1));
  },

  about() {
    const { count, label, overlay_uv: overlaid } = this.chosen;
    return `${amount(count, "beat")} labelled ${label}${overlaid.length < count ? `; ${overlaid.length} are overlaid` : ""}`;
  },

  commands: [
    ...beatCommands((kind, value = "") => groupsView.chosen && saveAndShow([{ kind, value, group: groupsView.chosen.group }])),
    { keys: ["O"], button: "See them on the ECG", run: () => groupsView.chosen && goTo(groupsView.chosen.times_s[0]) },
    { keys: ["ArrowLeft", "ArrowRight"], words: "Previous or next group", run: (side) => groupsView.step(side ? 1 : -1) },
    { keys: ["ArrowUp", "ArrowDown"], words: "The group above or below", run: (side) => groupsView.step(side ? 1 : -1, true) },
  ],
  shared: [],
};
