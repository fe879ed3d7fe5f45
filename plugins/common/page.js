// What every report draws with. Text from logs and configs only ever becomes text nodes.

/** Told apart with any colour vision (Okabe and Ito). */
export const COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555",
];

/** @returns {unknown} */
export function pageData() {
  return JSON.parse(document.getElementById("data")?.textContent ?? "null");
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {string} [text]
 * @param {string} [className]
 */
export function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
}

/**
 * @param {Element} parent
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {string} [text]
 */
export function draw(parent, tag, attributes, text = "") {
  const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, `${value}`);
  element.textContent = text;
  return element;
}

/**
 * @param {Element} parent
 * @param {string[]} headings
 * @param {string[][]} rows
 */
export function addTable(parent, headings, rows) {
  const table = add(add(parent, "div", "", "scroll"), "table");
  for (const cells of [headings, ...rows]) {
    const row = add(table, "tr");
    for (const cell of cells) add(row, cells === headings ? "th" : "td", cell);
  }
  return table;
}

/** @param {number} value */
export function brief(value) {
  const size = Math.abs(value);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  return plain ? `${Number(value.toPrecision(4))}` : value.toExponential(0);
}

/**
 * A figure with a caption, a key to its colours, and buttons that save it.
 * @param {Element} parent
 * @param {string} title
 * @param {[string, string][]} keys Label and colour.
 * @param {Record<string, () => string>} files The content, by file extension.
 */
export function addFigure(parent, title, keys, files) {
  const figure = add(parent, "figure");
  const caption = add(figure, "figcaption");
  add(caption, "b", title);
  const labels = keys.map(([label, colour]) => {
    const key = add(caption, "span", label, "key");
    key.style.setProperty("--colour", colour);
    return key;
  });
  const buttons = add(caption, "span", "", "buttons");
  for (const [extension, content] of Object.entries(files)) {
    add(buttons, "button", extension.toUpperCase()).onclick = () => {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([content()]));
      link.download = `${title.replace(/[^\w.]+/g, "_")}.${extension}`;
      link.click();
    };
  }
  return { figure, labels };
}

/**
 * @param {number} width
 * @param {number} height
 */
export function blankSvg(width, height) {
  return draw(document.createElement("div"), "svg", {
    viewBox: `0 0 ${width} ${height}`,
    "font-family": "sans-serif", "font-size": 12, fill: "#1c2430",
  });
}

/**
 * @param {Element} parent
 * @param {string} title
 * @param {[string, string][]} keys
 * @param {Element} svg
 */
export function addSvgFigure(parent, title, keys, svg) {
  const files = { svg: () => new XMLSerializer().serializeToString(svg) };
  addFigure(parent, title, keys, files).figure.append(svg);
}

/**
 * Round values that span a range.
 * @param {number} low
 * @param {number} high
 */
export function ticks(low, high, count = 6) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/**
 * @typedef {object} Line
 * @property {string} label
 * @property {string} colour
 * @property {number[][]} points
 * @property {boolean} [dots] Mark the points, and do not join them.
 * @property {boolean} [marked] Mark the points as well.
 */

/** @param {number[]} values */
function extent(values) {
  const low = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  const high = values.reduce((a, b) => Math.max(a, b), low);
  return [(low + high) / 2, (high - low) * 1.08 || 1];
}

/**
 * A chart that stands alone, key included, so that it can go straight into a paper.
 * @param {Line[]} lines
 * @param {{x: string, y: string, width?: number, height?: number, equal?: boolean}} options
 */
export function lineChart(lines, { x, y, width = 500, height = 320, equal = false }) {
  const top = 8 + 16 * Math.ceil(lines.length / Math.floor(width / 165));
  const box = { left: 58, top, width: width - 70, height: height - top - 40 };
  const points = lines.flatMap((line) => line.points);
  const [middleX, spanX] = extent(points.map((point) => point[0]));
  const [middleY, spanY] = extent(points.map((point) => point[1]));
  const scales = [box.width / spanX, box.height / spanY];
  const [scaleX, scaleY] = equal ? scales.map(() => Math.min(...scales)) : scales;
  const toX = (/** @type {number} */ v) => box.left + box.width / 2 + (v - middleX) * scaleX;
  const toY = (/** @type {number} */ v) => box.top + box.height / 2 - (v - middleY) * scaleY;

  const svg = blankSvg(width, height);
  const [halfX, halfY] = [box.width / scaleX / 2, box.height / scaleY / 2];
  const stroke = "#e3e7ec";
  const bottom = box.top + box.height;
  for (const v of ticks(middleX - halfX, middleX + halfX, width / 70)) {
    draw(svg, "line", { x1: toX(v), x2: toX(v), y1: box.top, y2: bottom, stroke });
    draw(svg, "text", { x: toX(v), y: bottom + 15, "text-anchor": "middle" }, brief(v));
  }
  for (const v of ticks(middleY - halfY, middleY + halfY, height / 55)) {
    draw(svg, "line", { x1: box.left, x2: box.left + box.width, y1: toY(v), y2: toY(v), stroke });
    draw(svg, "text", { x: box.left - 5, y: toY(v) + 4, "text-anchor": "end" }, brief(v));
  }
  draw(svg, "text", { x: box.left + box.width / 2, y: height - 5, "text-anchor": "middle" }, x);
  const transform = `translate(12 ${box.top + box.height / 2}) rotate(-90)`;
  draw(svg, "text", { transform, "text-anchor": "middle" }, y);

  lines.forEach(({ label, colour, points, dots, marked }, i) => {
    const places = points.map(([a, b]) => [toX(a).toFixed(1), toY(b).toFixed(1)]);
    if (!dots) {
      const style = { fill: "none", stroke: colour, "stroke-width": 1.6 };
      draw(svg, "polyline", { points: places.join(" "), ...style });
    }
    for (const [cx, cy] of dots || marked ? places : []) {
      draw(svg, "circle", { cx, cy, r: points.length > 100 ? 1.5 : 4, fill: colour });
    }
    const columns = Math.floor(width / 165);
    const [keyX, keyY] = [box.left + 145 * (i % columns), 4 + 16 * Math.floor(i / columns)];
    draw(svg, "rect", { x: keyX, y: keyY + 1, width: 14, height: 8, fill: colour });
    draw(svg, "text", { x: keyX + 19, y: keyY + 9 }, label);
  });
  return svg;
}
