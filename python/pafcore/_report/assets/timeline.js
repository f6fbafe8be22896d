"use strict";

const MIN_SPAN_S = 10;
const EXAMPLE_SPAN_S = 90;

async function startTimeline(root) {
  const data = JSON.parse(root.querySelector("script").textContent);
  const [canvas, selection, range, readout] = ["canvas", ".selection", ".range", ".readout"]
    .map((selector) => root.querySelector(selector));
  const chart = new Chart(canvas, data, decodeBeats(await unpack(data.beats)));
  const whole = Math.max(data.end_s - data.start_s, MIN_SPAN_S);
  let [fromS, spanS] = [data.start_s, whole];

  function show(centreS, wantedS) {
    spanS = Math.min(Math.max(wantedS, MIN_SPAN_S), whole);
    fromS = Math.min(Math.max(centreS - spanS / 2, data.start_s), data.start_s + whole - spanS);
    chart.draw(fromS, fromS + spanS);
    range.textContent = `${chart.axis.name(fromS)} to ${chart.axis.name(fromS + spanS)}`;
  }
  const move = (shift, scale) => show(fromS + spanS * (0.5 + shift), spanS * scale);
  const actions = {
    in: () => move(0, 0.5),
    out: () => move(0, 2),
    earlier: () => move(-0.5, 1),
    later: () => move(0.5, 1),
    all: () => move(0, Infinity),
  };
  for (const button of root.querySelectorAll("[data-action]")) {
    button.onclick = actions[button.dataset.action];
  }
  for (const link of document.querySelectorAll(`a[href="#${root.id}"][data-time]`)) {
    link.onclick = () => show(Number(link.dataset.time), EXAMPLE_SPAN_S);
  }
  const keys = { "+": "in", "=": "in", "-": "out", ArrowLeft: "earlier", ArrowRight: "later", 0: "all" };
  canvas.onkeydown = (event) => {
    if (!event.ctrlKey && !event.metaKey && !event.altKey) actions[keys[event.key]]?.();
  };
  canvas.ondblclick = actions.all;
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const scale = Math.exp(Math.min(Math.max(event.deltaY / 100, -0.5), 0.5));
    move(((chart.timeAt(event.offsetX) - fromS) / spanS - 0.5) * (1 - scale), scale);
  }, { passive: false });

  function describe(timeS) {
    const { times, rrMs, kinds } = chart.beats;
    const next = bisect(times, timeS);
    const beat = timeS - times[next - 1] < (times[next] ?? Infinity) - timeS ? next - 1 : next;
    const parts = [chart.axis.name(timeS)];
    if (Math.abs(times[beat] - timeS) < 2 && kinds[beat] !== FOLLOWS_GAP) {
      parts.push(`${"NSVQ"[kinds[beat]]} ${rrMs[beat]} ms`);
    }
    for (const lane of data.lanes) {
      parts.push(`${lane.name} ${lane.values[bisect(lane.edges_s, timeS) - 1] ?? "–"}`);
    }
    return parts.join("  ·  ");
  }

  let dragFrom = null;
  const hint = readout.textContent;
  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    dragFrom = event.offsetX;
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = ({ offsetX }) => {
    readout.textContent = describe(chart.timeAt(offsetX));
    const [left, right] = [dragFrom ?? offsetX, offsetX].map((x) => chart.x(chart.timeAt(x))).sort((a, b) => a - b);
    Object.assign(selection.style, { display: "block", left: `${left}px`, width: `${right - left}px` });
  };
  canvas.onpointerleave = canvas.onpointercancel = () => {
    [dragFrom, selection.style.display, readout.textContent] = [null, "none", hint];
  };
  canvas.onpointerup = ({ offsetX }) => {
    if (dragFrom !== null && Math.abs(offsetX - dragFrom) > 6) {
      const [a, b] = [chart.timeAt(dragFrom), chart.timeAt(offsetX)];
      show((a + b) / 2, Math.abs(b - a));
    }
    canvas.onpointerleave();
  };

  actions.all();
  addEventListener("resize", () => move(0, 1));
  matchMedia("print").addEventListener("change", () => move(0, 1));
}

document.querySelectorAll(".timeline").forEach(startTimeline);
// A narrow screen shows part of a strip: begin with the middle, where the event is.
for (const paper of document.querySelectorAll(".paper")) {
  paper.scrollLeft = (paper.scrollWidth - paper.clientWidth) / 2;
}
