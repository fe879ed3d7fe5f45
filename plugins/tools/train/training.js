import {
  COLOURS, add, addSvgFigure, addTable, brief, lineChart, pageData,
} from "../../common/page.js";

/**
 * @typedef {object} Output
 * @property {string} name
 * @property {string} unit
 * @property {number} rmse
 * @property {number} uncorrected_rmse
 * @property {number} within_1_sigma
 * @property {number} within_3_sigma
 * @property {number} out_of_range
 * @property {number} correlation_time
 * @property {string} flight
 * @property {number[][]} coverage Sigmas, the share within them, and a Gaussian's.
 * @property {number[][]} spread Predicted sigma and measured error.
 * @property {number[][]} trace Time, target, mean and sigma.
 * @property {{share: number, rmse: number, deviation: number}[]} sizes
 */

/**
 * @typedef {object} Training
 * @property {string} title
 * @property {string} command
 * @property {string} network
 * @property {string} scored_on
 * @property {number} weights
 * @property {number} rate
 * @property {number} best_epoch
 * @property {{training: number, validation: number}[]} epochs
 * @property {Record<string, {name: string, examples: number}[]>} flights
 * @property {{name: string, unit: string, low: number, high: number}[]} inputs
 * @property {Output[]} outputs
 */

const training = /** @type {Training} */ (pageData());
const [BLUE, RED, , , , PALE, GREY] = COLOURS;

/** @param {number} share */
const percent = (share) => `${(100 * share).toFixed(1)}%`;

function showSummary() {
  document.title = `${training.title}: training`;
  add(document.body, "h1", document.title);
  const scored = training.flights[training.scored_on].length;
  add(document.body, "p",
    `Network: ${training.network}, ${training.weights.toLocaleString("en")} weights, at ` +
    `${training.rate} Hz. The scores are of ${scored} ${training.scored_on} flights, which ` +
    (training.scored_on === "test" ? "decided nothing." : "also chose the epoch."));
  add(add(document.body, "p"), "code", training.command);
  addTable(document.body,
    ["Output", "RMSE", "Uncorrected", "Within 1σ", "Within 3σ", "Out of range", "Error lasts"],
    training.outputs.map((it) => [
      it.name, `${brief(it.rmse)} ${it.unit}`, `${brief(it.uncorrected_rmse)} ${it.unit}`,
      percent(it.within_1_sigma), percent(it.within_3_sigma), percent(it.out_of_range),
      `${brief(it.correlation_time)} s`,
    ]));
}

function showLearning() {
  const { epochs, best_epoch: best } = training;
  if (epochs.length === 0) return;
  add(document.body, "h2", "Learning");
  addSvgFigure(document.body, "Loss by epoch", [], lineChart([
    { label: "training", colour: BLUE, points: epochs.map((it, i) => [i + 1, it.training]) },
    { label: "validation", colour: RED, points: epochs.map((it, i) => [i + 1, it.validation]) },
    { label: "kept", colour: GREY, points: [[best, epochs[best - 1].validation]], dots: true },
  ], { x: "epoch", y: "negative log-likelihood", width: 1000, height: 260 }));
}

/** @param {Output} it */
function showOutput(it) {
  add(document.body, "h2", it.name);
  const band = (/** @type {number} */ k) =>
    it.trace.map(([t, , mean, sigma]) => [t, mean + k * sigma]);
  addSvgFigure(document.body, it.flight, [], lineChart([
    { label: "+3σ", colour: PALE, points: band(3) },
    { label: "−3σ", colour: PALE, points: band(-3) },
    { label: "target", colour: RED, points: it.trace },
    { label: "predicted", colour: BLUE, points: band(0) },
  ], { x: "time (s)", y: it.unit, width: 1000, height: 300 }));

  const grid = add(document.body, "div", "", "grid");
  addSvgFigure(grid, "Errors within a bound", [], lineChart([
    { label: "Gaussian", colour: GREY, points: it.coverage.map(([k, , ideal]) => [k, ideal]) },
    { label: "measured", colour: BLUE, points: it.coverage, marked: true },
  ], { x: "bound (predicted σ)", y: "share of errors" }));
  addSvgFigure(grid, "Error by tenths of predicted σ", [], lineChart([
    { label: "calibrated", colour: GREY, points: it.spread.map(([sigma]) => [sigma, sigma]) },
    { label: "measured", colour: BLUE, points: it.spread, marked: true },
  ], { x: `predicted σ ${it.unit}`, y: `RMSE ${it.unit}` }));
  if (it.sizes.length === 0) return;
  const curve = (/** @type {number} */ k) =>
    it.sizes.map((size) => [100 * size.share, size.rmse + k * size.deviation]);
  addSvgFigure(grid, "Error by training size", [], lineChart([
    { label: "+1 deviation", colour: PALE, points: curve(1) },
    { label: "−1 deviation", colour: PALE, points: curve(-1) },
    { label: "mean", colour: BLUE, points: curve(0), marked: true },
  ], { x: "share of the training examples (%)", y: `RMSE ${it.unit}` }));
}

function showData() {
  add(document.body, "h2", "Training range");
  addTable(document.body, ["Input", "From", "To", "Unit"],
    training.inputs.map((it) => [it.name, brief(it.low), brief(it.high), it.unit]));
  add(document.body, "h2", "Flights");
  addTable(document.body, ["Used for", "Flight", "Examples"],
    Object.entries(training.flights).flatMap(([part, flights]) =>
      flights.map((it) => [part, it.name, `${it.examples}`])));
}

showSummary();
showLearning();
training.outputs.forEach(showOutput);
showData();
