import {
  COLOURS, add, addSvgFigure, addTable, blankSvg, brief, draw, lineChart, pageData, ticks,
} from "../../common/page.js";

/**
 * @typedef {(number | null)[]} Interval The value, and its low and high ends.
 * @typedef {{sensor: string, kind: string, outcome: string, blamed: string, size: number | null,
 *   delay: number | null}} Fault
 * @typedef {{label: string, strategy: string, rank: number, score: Interval, detected: Interval,
 *   alarms: Interval, roc: number[][], precisionRecall: number[][], faults: Fault[]}} Contender
 * @typedef {{title: string, note: string, rows: string[][], isDetail: boolean}} Table
 * @typedef {object} Study
 * @property {string} title
 * @property {string} score
 * @property {string} rankBy
 * @property {number} flights
 * @property {number} window Of the ROC curve, in seconds.
 * @property {Contender[]} ranking
 * @property {Table[]} tables
 * @property {[number, string][]} [faultTree] Depth and label, each event before its causes.
 * @property {{scenario: string, strategy: string, variant: string, command: string}[]} cases
 * @property {[number, number, string, string, number | null, number][]} runs
 */

const study = /** @type {Study} */ (pageData());
const MOST_RUNS_LISTED = 500;
// As many as there are colours.
const drawn = study.ranking.slice(0, COLOURS.length);

/**
 * A key has room for 20 letters; the number is the place in the ranking.
 * @param {Contender} contender
 */
function keyOf(contender) {
  const text = `${study.ranking.indexOf(contender) + 1}. ${contender.label}`;
  return text.length > 20 ? `${text.slice(0, 12)}…${text.slice(-7)}` : text;
}

/** @param {(contender: Contender) => number[][]} pointsOf */
function linesOf(pointsOf, dots = false) {
  return drawn
    .map((it, i) => ({ label: keyOf(it), colour: COLOURS[i], points: pointsOf(it), dots }))
    .filter((line) => line.points.length > 0);
}

/** @param {Table} table */
function addScores({ title, note, rows }) {
  add(document.body, "h2", title);
  if (note) add(document.body, "p", note, "faint");
  // An interval stays on one line.
  const cells = rows.slice(1).map((row) => row.map((it) => it.replace(/(\[\S+,) /, "$1\u00a0")));
  addTable(document.body, rows[0], cells);
}

function addVerdict() {
  const [best] = study.ranking;
  const [value] = best.score;
  document.title = study.title;
  add(document.body, "p", study.title, "faint");
  const tied = study.ranking.filter((it) => it.rank === 1);
  const names = tied.length > 3 ? `${tied.length} strategies`
    : tied.map((it) => it.label).join(" and ");
  const lead = tied.length > 1 ? `${names} tie for first.` : `${best.label} ranks first.`;
  add(document.body, "h1", value === null ? `No run has the score ${study.rankBy}.` : lead);
  const skipped = study.runs.filter((run) => run[2] === "skipped").length;
  const failed = study.runs.filter((run) => run[2] !== "ok").length - skipped;
  add(document.body, "p", `${study.runs.length - skipped} runs on ${study.flights} flights${
    failed ? `; ${failed} diverged, crashed or timed out` : ""}${
    skipped ? `; ${skipped} more were skipped` : ""}.`);
}

function addRanking() {
  const values = study.ranking.flatMap((it) => it.score.map((value) => value ?? 0));
  const low = Math.min(0, ...values);
  const high = Math.max(...values) || 1;
  const longest = Math.max(...study.ranking.map((it) => it.label.length));
  const [left, width, bottom] = [Math.min(40 + 7 * longest, 560), 1000, 24 * study.ranking.length];
  const toX = (/** @type {number} */ v) => left + ((width - left - 30) * (v - low)) / (high - low);
  const svg = blankSvg(width, bottom + 40);
  for (const v of ticks(low, high, 8)) {
    draw(svg, "line", { x1: toX(v), x2: toX(v), y1: 0, y2: bottom, stroke: "#e3e7ec" });
    draw(svg, "text", { x: toX(v), y: bottom + 15, "text-anchor": "middle" }, brief(v));
  }
  const middle = (left + width) / 2;
  draw(svg, "text", { x: middle, y: bottom + 34, "text-anchor": "middle" }, study.score);
  study.ranking.forEach(({ label, score: [value, from, to] }, i) => {
    const [y, stroke] = [12 + 24 * i, COLOURS[i] ?? "#999999"];
    draw(svg, "text", { x: 0, y: y + 4 }, `${i + 1}. ${label}`);
    if (value !== null) draw(svg, "circle", { cx: toX(value), cy: y, r: 5, fill: stroke });
    if (from === null || to === null) return;
    draw(svg, "line", { x1: toX(from), x2: toX(to), y1: y, y2: y, stroke, "stroke-width": 2 });
  });
  addSvgFigure(document.body, `${study.score}, with 95% intervals`, [], svg);
}

function addDetection() {
  add(document.body, "h2", "Detection");
  add(document.body, "p", "The curves scale all of a strategy's thresholds together, and count " +
    `a single alarm on any sensor within a fault's first ${study.window} s. The operating ` +
    "points are as configured.", "faint");
  const grid = add(document.body, "div", "", "grid");
  addSvgFigure(grid, "ROC", [], lineChart(linesOf((it) => it.roc),
    { x: "share of healthy windows with an alarm", y: "share of faults with an alarm" }));
  addSvgFigure(grid, "Precision and recall", [], lineChart(linesOf((it) => it.precisionRecall),
    { x: "recall", y: "precision" }));
  const points = linesOf(({ alarms: [x], detected: [y] }) => (
    x === null || y === null ? [] : [[x, y]]), true);
  addSvgFigure(grid, "Operating points", [], lineChart(points,
    { x: "false alarms per hour", y: "share of faults detected" }));

  const nameOf = (/** @type {Fault} */ fault) => `${fault.kind} on ${fault.sensor}`;
  const found = drawn.flatMap((it) => it.faults)
    .filter((fault) => fault.delay !== null && fault.size);
  for (const name of new Set(found.map(nameOf))) {
    const lines = linesOf(({ faults }) => faults.flatMap((it) => (
      nameOf(it) === name && it.delay !== null && it.size ? [[it.size, it.delay]] : [])), true);
    addSvgFigure(grid, `Delay against size: ${name}`, [],
      lineChart(lines, { x: "size of the fault (detected ones only)", y: "delay (s)" }));
  }
}

/**
 * @param {Element} parent
 * @param {Contender} contender
 * @param {string[]} blamed
 */
function addConfusion(parent, { label, faults }, blamed) {
  const sensors = [...new Set(faults.map((it) => it.sensor))].sort();
  const width = 410 / blamed.length;
  const svg = blankSvg(500, 44 + 30 * sensors.length);
  const centred = { "text-anchor": "middle" };
  draw(svg, "text", { x: 290, y: 12, ...centred }, "blamed");
  draw(svg, "text", { x: 0, y: 32 }, "faulty");
  blamed.forEach((name, j) => {
    draw(svg, "text", { x: 85 + width * (j + 0.5), y: 32, ...centred }, name || "none");
  });
  sensors.forEach((sensor, i) => {
    const own = faults.filter((it) => it.sensor === sensor);
    const y = 40 + 30 * i;
    draw(svg, "text", { x: 0, y: y + 19, "font-weight": "bold" }, sensor);
    blamed.forEach((name, j) => {
      const count = own.filter((it) => it.blamed === name).length;
      draw(svg, "rect", { x: 85 + width * j, y, width: width - 2, height: 28,
        fill: COLOURS[name === sensor ? 0 : 1], opacity: 0.05 + (0.55 * count) / own.length });
      draw(svg, "text", { x: 85 + width * (j + 0.5), y: y + 19, ...centred }, `${count}`);
    });
  });
  addSvgFigure(parent, `Isolation: ${label}`, [], svg);
}

/** @param {[number, string][]} events */
function addFaultTree(events) {
  add(document.body, "h2", "Fault tree");
  add(document.body, "p", "Any event can bring about the one to its left. Beside each cause " +
    "is how often that failure alarmed while it was on.", "faint");
  const startsRow = (/** @type {number} */ i) => i === 0 || events[i][0] <= events[i - 1][0];
  const svg = blankSvg(1000, 30 * events.filter((_, i) => startsRow(i)).length + 4);
  const stroke = "#8a94a0";
  /** @type {number[]} */
  const rowAtDepth = [];
  let y = -14;
  events.forEach(([depth, label], i) => {
    if (startsRow(i)) y += 30;
    rowAtDepth[depth] = y;
    const x = 2 + 230 * depth;
    const d = `M${x - 40} ${rowAtDepth[depth - 1]}h20V${y}h20`;
    if (depth > 0) draw(svg, "path", { d, stroke, fill: "none" });
    const width = depth === 3 ? 290 : 190;
    draw(svg, "rect", { x, y: y - 12, width, height: 24, rx: 4, stroke, fill: "none" });
    draw(svg, "text", { x: x + 8, y: y + 4 }, label.replace(/_/g, " "));
  });
  addSvgFigure(document.body, "Measured failure modes", [], svg);
}

function addRuns() {
  add(document.body, "h2", "Runs");
  add(document.body, "p", "Open a run for the command that repeats it, with a report of its own. " +
    "Those that failed come first, and those that were skipped last.", "faint");
  const filter = /** @type {HTMLInputElement} */ (add(add(document.body, "p"), "input"));
  filter.placeholder = "Filter";
  const list = add(document.body, "div", "", "scroll");
  const runs = study.runs.map(([index, seed, status, cause, score, runSeed]) => {
    const { scenario, strategy, variant, command } = study.cases[index];
    const figure = score === null ? "" : `${study.rankBy} ${brief(score)}`;
    const parts = [scenario, `seed ${seed}`, strategy, variant, status, cause, figure];
    return { order: ["ok", "skipped"].indexOf(status), text: parts.filter(Boolean).join(" · "),
      command: command && `${command} --seed ${runSeed}` };
  }).sort((a, b) => a.order - b.order);
  const show = () => {
    list.textContent = "";
    const words = filter.value.split(" ");
    const chosen = runs.filter((run) => words.every((word) => run.text.includes(word)));
    for (const { text, command } of chosen.slice(0, MOST_RUNS_LISTED)) {
      const details = add(list, "details");
      add(details, "summary", text);
      add(details, "code", command);
    }
    const more = chosen.length - MOST_RUNS_LISTED;
    if (more > 0) add(list, "p", `Filter to see ${more} more.`, "faint");
  };
  filter.oninput = show;
  show();
}

addVerdict();
addScores(study.tables[0]);
addRanking();
study.tables.slice(1).filter((it) => !it.isDetail).forEach(addScores);
if (study.faultTree) addFaultTree(study.faultTree);
const tested = study.ranking.filter((it) => it.faults.length > 0);
if (tested.length > 0) {
  addDetection();
  add(document.body, "h2", "Which sensor was blamed");
  const names = tested.flatMap((it) => it.faults.flatMap((fault) => [fault.sensor, fault.blamed]));
  const blamed = [...[...new Set(names)].filter(Boolean).sort(), ""];
  const grid = add(document.body, "div", "", "grid");
  for (const contender of tested) addConfusion(grid, contender, blamed);
}
study.tables.filter((it) => it.isDetail).forEach(addScores);
addRuns();
