/* global Dygraph */
import { COLOURS, add, addFigure, addSvgFigure, addTable, blankSvg } from "../../common/page.js";
import { brief, draw, lineChart, pageData, ticks } from "../../common/page.js";

/** @typedef {{type: string, time: number, sensor: string, what: string, by: string}} Happening */
/** @typedef {{group: string, title: string, labels: string[], rows: number[][]}} Plot */
/** @typedef {{width: number, metres: number, pixels: string, path: number[][]}} FloorPlan */
/** @typedef {{sensor: string, verdict: string, reason: string, checked: number[]}} Verdict */
/**
 * @typedef {object} Run
 * @property {number} origin
 * @property {number} duration
 * @property {Plot[]} plots
 * @property {number} plotsLeftOut
 * @property {number[][]} track Time, x and y.
 * @property {number[][]} reference
 * @property {string} referenceName
 * @property {number[][]} stanford Horizontal error and its bound.
 * @property {number} alertLimit
 * @property {{time: number, width: number, pixels: string}[]} frames
 * @property {FloorPlan | null} map
 * @property {string[]} sensors
 * @property {Verdict[]} verdicts `checked` is from when to when, or empty.
 * @property {{time: number, end: number, fault: boolean, kind: string, sensors: string[]}[]} labels
 * @property {Happening[]} events
 * @property {number} eventsLeftOut
 */

const run = /** @type {Run} */ (pageData());
const body = document.body;
const raised = run.events.filter((event) => event.type === "raised");
const injected = run.events.filter((event) => event.type === "injected").map((start) => {
  const end = run.events.find((event) =>
    event.type === "removed" && event.by === start.by && event.time >= start.time);
  return { ...start, end: end?.time ?? run.duration };
});
const labelled = run.labels.filter((label) => label.fault);

/** @type {Record<string, string>} */
const STATES = {
  healthy: "#8fcfb8", suspect: "#f0c24b", failed: "#c8401b", recovering: "#56b4e9",
  unchecked: "#d3d8df", injected: "#7d5ba6", labelled: "#1c2430", "not scored": "#a89f91",
};

/** Of a run with no fault. */
function allClear() {
  const span = `${run.duration.toFixed(1)} s`;
  const unchecked = run.verdicts.filter((it) => it.verdict === "unchecked").length;
  if (unchecked === run.verdicts.length) return `No sensor was checked in ${span}.`;
  const but = `, but ${unchecked} of ${run.verdicts.length} sensors went unchecked`;
  return `No sensor fault was found in ${span}${unchecked > 0 ? but : ""}.`;
}

function verdict() {
  const span = `${run.duration.toFixed(1)} s`;
  if (raised.length === 0) return allClear();
  const { sensor, time, what } = raised[0];
  const first = `${sensor.replace(/\|/g, " or ")} failed at ${time.toFixed(1)} s (${what})`;
  if (raised.length > 1) return `${raised.length} faults in ${span}. First, ${first}.`;
  const cleared = run.events.find((event) => event.type === "cleared");
  const ending = cleared ? `recovered at ${cleared.time.toFixed(1)} s` : "did not recover";
  return `${first} and ${ending}.`;
}

function addTrack() {
  const flat = (/** @type {number[][]} */ track) => track.map((point) => point.slice(1));
  const at = (/** @type {Happening} */ { time }) =>
    run.track.find((point) => point[0] >= time) ?? run.track[run.track.length - 1];
  const lines = [
    { label: run.referenceName, colour: "#a3acb8", points: flat(run.reference) },
    { label: "estimate", colour: COLOURS[0], points: flat(run.track) },
    { label: "start", colour: COLOURS[2], points: flat(run.track.slice(0, 1)), dots: true },
    { label: "fault raised", colour: STATES.failed, points: flat(raised.map(at)), dots: true },
  ].filter((line) => line.points.length > 0);
  const options = { x: "x, east (m)", y: "y, north (m)", width: 1020, height: 400, equal: true };
  addSvgFigure(body, "Track from above", [], lineChart(lines, options));
}

function addStanford() {
  const most = run.stanford.reduce((a, point) => Math.max(a, ...point), run.alertLimit) * 1.1;
  const limit = run.alertLimit;
  const over = run.stanford.filter(([error, bound]) => error > bound);
  const within = run.stanford.filter(([error, bound]) => error <= bound);
  const lines = [
    { label: "error = bound", colour: "#a3acb8", points: [[0, 0], [most, most]] },
    { label: "alert limit", colour: COLOURS[4], points: [[0, limit], [limit, limit], [limit, 0]] },
    { label: "bounded", colour: COLOURS[0], points: within, dots: true },
    { label: "over the bound", colour: STATES.failed, points: over, dots: true },
  ];
  const axes = { x: "Horizontal error (m)", y: "Protection level (m)", height: 420 };
  addSvgFigure(add(body, "div", "", "grid"), "Stanford diagram", [], lineChart(lines, axes));
}

function addFrames() {
  const { figure } = addFigure(body, "Frames", [], {});
  for (const { time, width, pixels } of run.frames) {
    const canvas = figure.appendChild(document.createElement("canvas"));
    const image = new ImageData(width, pixels.length / 3 / width);
    image.data.fill(255);
    for (let i = 0; i < pixels.length; i++) {
      image.data[i + Math.floor(i / 3)] = 4 * (pixels.charCodeAt(i) - "0".charCodeAt(0));
    }
    Object.assign(canvas, { width, height: image.height, title: `${time} s` });
    canvas.style.marginRight = "6px";
    canvas.getContext("2d")?.putImageData(image, 0, 0);
  }
}

/** @param {FloorPlan} plan */
function addMap({ width, metres, pixels, path }) {
  const { figure } = addFigure(body, `Map, ${metres} m wide`, [["SLAM path", COLOURS[0]]], {});
  const canvas = figure.appendChild(document.createElement("canvas"));
  const image = new ImageData(width, pixels.length / width);
  const greys = [225, 255, 40]; // unknown, free, occupied
  image.data.fill(255);
  for (let i = 0; i < pixels.length; i++) {
    image.data.fill(greys[Number(pixels[i])], 4 * i, 4 * i + 3);
  }
  Object.assign(canvas, { width, height: image.height });
  const pen = canvas.getContext("2d");
  if (!pen) return;
  pen.putImageData(image, 0, 0);
  pen.strokeStyle = COLOURS[0];
  for (const [x, y] of path) pen.lineTo(x, y);
  pen.stroke();
}

function addPhases() {
  const phases = run.events.filter((event) => event.what.startsWith("phase: "));
  if (phases.length === 0) return;
  const svg = blankSvg(1030, 20);
  const names = [...new Set(phases.map((phase) => phase.what))];
  const colour = (/** @type {string} */ name) => COLOURS[names.indexOf(name) % COLOURS.length];
  phases.forEach(({ time, what }, i) => {
    const width = timelineX(phases[i + 1]?.time ?? run.duration) - timelineX(time);
    draw(svg, "rect", { x: timelineX(time), y: 1, width, height: 15, fill: colour(what) });
  });
  addSvgFigure(body, "Phases", names.map((name) => [name.slice(7), colour(name)]), svg);
}

/** @param {number} time */
function timelineX(time) {
  return 80 + (930 * time) / (run.duration || 1);
}

function addHealth() {
  const pitch = 26;
  const svg = blankSvg(1030, run.sensors.length * pitch + 22);
  run.sensors.forEach((sensor, row) => {
    /** @type {(from: number, to: number, state: string, y: number, height: number) => void} */
    const bar = (from, to, state, y, height) => {
      const x = timelineX(from);
      const shape = { x, width: Math.max(timelineX(to) - x, 1), height };
      const rect = draw(svg, "rect", { ...shape, y: row * pitch + y, fill: STATES[state] });
      draw(rect, "title", {}, `${state} from ${from.toFixed(2)} s to ${to.toFixed(2)} s`);
    };
    draw(svg, "text", { x: 72, y: row * pitch + 13, "text-anchor": "end" }, sensor);
    bar(0, run.duration, "unchecked", 1, 15);
    const [first, last] = run.verdicts.find((it) => it.sensor === sensor)?.checked ?? [];
    if (first !== undefined) bar(first, last, "healthy", 1, 15);
    const changes = run.events.filter((it) => it.type === "health" && it.sensor === sensor);
    changes.forEach(({ time, what }, i) => {
      if (what !== "healthy") bar(time, changes[i + 1]?.time ?? run.duration, what, 1, 15);
    });
    for (const fault of injected.filter((event) => event.sensor === sensor)) {
      bar(fault.time, fault.end, "injected", 17, 5);
    }
    for (const fault of [false, true]) {
      for (const it of run.labels.filter((l) => l.fault === fault && l.sensors.includes(sensor))) {
        bar(it.time, it.end, fault ? "labelled" : "not scored", 17, fault ? 5 : 2);
      }
    }
  });
  for (const time of ticks(0, run.duration || 1, 10)) {
    const y = run.sensors.length * pitch + 14;
    draw(svg, "text", { x: timelineX(time), y, "text-anchor": "middle" }, `${brief(time)} s`);
  }
  const unused = [injected.length ? "" : "injected", labelled.length ? "" : "labelled",
    run.labels.length > labelled.length ? "" : "not scored"];
  const keys = Object.entries(STATES).filter(([state]) => !unused.includes(state));
  addSvgFigure(body, "Sensor health", keys, svg);
}

function addVerdicts() {
  const rows = run.verdicts.map((it) => [it.sensor, it.verdict, it.reason]);
  const explained = run.verdicts.some((it) => it.reason);
  const table = addTable(body, ["Sensor", "Verdict", explained ? "Reason" : ""], rows);
  table.querySelectorAll("td:nth-child(2)").forEach((cell, i) => {
    cell.classList.add("key");
    cell.setAttribute("style", `--colour: ${STATES[rows[i][1]] ?? STATES.recovering}`);
  });
  table.parentElement?.setAttribute("style", "margin-bottom: 18px; max-height: none");
}

function addEvents() {
  /** @type {Record<string, (event: Happening) => string>} */
  const words = {
    raised: ({ what, by }) => `Failed: ${what}, found by ${by}`,
    cleared: () => "Healthy again",
    action: ({ what, by }) => `Action by ${by}: ${what}`,
    injected: ({ what }) => `Fault injected: ${what}`,
    removed: ({ what }) => `Injected ${what} ends`,
  };
  const rows = run.events.filter((event) => event.type in words)
    .map((event) => [event.time.toFixed(2), event.sensor, words[event.type](event)]);
  if (rows.length > 0) addTable(body, ["Time (s)", "Sensor", "Event"], rows);
  if (run.eventsLeftOut > 0) {
    add(body, "p", `${run.eventsLeftOut} later events are left out; faults.csv has every fault.`);
  }
}

/** @type {Dygraph[]} */
const charts = [];

/** @param {Dygraph} leader */
function followZoom(leader) {
  const dateWindow = leader.xAxisRange();
  for (const chart of charts) {
    if (`${chart.xAxisRange()}` !== `${dateWindow}`) chart.updateOptions({ dateWindow });
  }
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {{y: number, h: number}} area
 * @param {Dygraph} chart
 */
function shadeFaults(canvas, area, chart) {
  canvas.fillStyle = `${STATES.injected}22`;
  for (const { time, end } of [...injected, ...labelled]) {
    const from = chart.toDomXCoord(time);
    canvas.fillRect(from, area.y, Math.max(chart.toDomXCoord(end) - from, 1), area.h);
  }
  canvas.fillStyle = STATES.failed;
  for (const { time } of raised) canvas.fillRect(chart.toDomXCoord(time), area.y, 1, area.h);
}

/**
 * With an empty row in each silence, so that no line is drawn across it.
 * @param {number[][]} rows
 */
function withGaps(rows) {
  const steps = rows.slice(1).map((row, i) => row[0] - rows[i][0]).sort((a, b) => a - b);
  const silence = Math.max(1, 5 * steps[Math.floor(steps.length * 0.9)]);
  return rows.flatMap((row, i) => i > 0 && row[0] - rows[i - 1][0] > silence
    ? [row.map((_, k) => (k === 0 ? rows[i - 1][0] : NaN)), row] : [row]);
}

/** @param {Plot} plot */
function addPlot({ group, title, labels, rows }) {
  const colours = labels.map((_, i) => COLOURS[i % COLOURS.length]);
  const peak = (/** @type {number} */ i) => rows.reduce((most, row) => Math.max(most, row[i]), 0);
  // A statistic far over its threshold would flatten everything else.
  const logscale = group === "tests" && peak(1) > 20 * peak(2) && peak(2) > 0;
  const floor = peak(2) / 1000;
  const shown = withGaps(logscale ? rows.map(([t, a, b]) => [t, Math.max(a, floor), b]) : rows);
  const lines = () => labels.map((label, i) => ({
    label,
    colour: colours[i],
    points: rows.filter((row) => row[i + 1] !== null).map((row) => [row[0], row[i + 1]]),
  }));
  const { figure, labels: keys } = addFigure(body, title, labels.map((l, i) => [l, colours[i]]), {
    svg: () => new XMLSerializer().serializeToString(
      lineChart(lines(), { x: "Time (s)", y: title, width: 800 })),
    csv: () => [["time", ...labels], ...rows].join("\n"),
  });
  /** @param {number[]} [row] */
  const showValues = (row) => keys.forEach((key, i) => {
    key.textContent = labels[i] + (row && row[i + 1] !== null ? ` ${brief(row[i + 1])}` : "");
  });
  charts.push(new Dygraph(add(figure, "div", "", "chart"), shown, {
    labels: ["time", ...labels.map((_, i) => `${i}`)], // the library would take names for HTML
    colors: colours,
    legend: "never",
    logscale,
    dateWindow: [0, run.duration],
    yRangePad: 4,
    gridLineColor: "#e3e7ec",
    axisLineColor: "#a3acb8",
    axes: { y: { axisLabelWidth: 60, axisLabelFormatter: brief, pixelsPerLabel: 25 } },
    underlayCallback: shadeFaults,
    drawCallback: (/** @type {Dygraph} */ chart, /** @type {boolean} */ initial) => {
      if (!initial) followZoom(chart);
    },
    highlightCallback: (/** @type {unknown[]} */ ...found) => showValues(shown[Number(found[3])]),
    unhighlightCallback: () => showValues(),
  }));
}

add(body, "p", "truebearing run report", "faint");
add(body, "h1", verdict());
add(body, "p", `Times are seconds from the first sample, which the input stamps ${run.origin} s.`,
  "faint");
if (run.sensors.length > 0) addHealth();
addPhases();
if (run.verdicts.length > 0) addVerdicts();
addEvents();
if (run.frames.length > 0) addFrames();
if (run.map) addMap(run.map);
if (run.track.length > 0) addTrack();
for (const [group, heading, help] of [
  ["estimate", "Estimate", "Drag to zoom all plots; double-click to go back. Red lines are faults "
    + `raised${injected.length + labelled.length > 0 ? ", and shading is a known fault" : ""}.`],
  ["tests", "Detectors", "A test alarms while its statistic is above its threshold."],
  ["innovations", "Innovations", "Each measurement less its prediction, in SI units and radians."],
]) {
  const plots = run.plots.filter((plot) => plot.group === group);
  if (plots.length === 0) continue;
  add(body, "h2", heading);
  add(body, "p", help, "faint");
  plots.forEach(addPlot);
  if (group === "estimate" && run.stanford.length > 0) addStanford();
}
if (run.plotsLeftOut > 0) {
  add(body, "p", `${run.plotsLeftOut} more plots are left out; --record saves any channel.`);
}
