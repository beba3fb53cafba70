"use strict";
const element = (id) => document.getElementById(id);
const data = JSON.parse(element("data").textContent);
const PAGE_ROWS = 25;
const VALUES = ["analytic", "published", "simulated", "stderr", "z", "verdict"];

const rows = data.cells.flatMap((cell, index) =>
  data.statistics.map((statistic) => ({
    index,
    cell,
    name: statistic.name,
    label: statistic.label,
    ...Object.fromEntries(VALUES.map((key) => [key, statistic[key][index]])),
  })),
);

function written(value, digits = 4) {
  if (value === null) return "–";
  if (typeof value === "string") return value.replaceAll("_", " ");
  const rounded = Number(value.toPrecision(digits));
  const tiny = rounded !== 0 && Math.abs(rounded) < 1e-4;
  return (tiny ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

// A simulated value ends at the second digit of its standard error, or sooner.
function supportedDigits(row) {
  if (!row.stderr || !row.simulated) return 4;
  const place = (value) => Math.floor(Math.log10(Math.abs(value)));
  return Math.min(4, Math.max(1, place(row.simulated) - place(row.stderr) + 2));
}

function fill(table, shown, keys) {
  const body = table.tBodies[0];
  body.replaceChildren();
  for (const row of shown) {
    const line = body.insertRow();
    for (const key of keys) {
      const cell = line.insertCell();
      cell.textContent = written(row[key], { stderr: 2, z: 2, simulated: supportedDigits(row) }[key]);
      if (key === "published") cell.className = key;
      if (key === "verdict") cell.className = row.analytic === null ? "absent" : row.verdict;
      if (key === "cell") cell.className = "long";
    }
  }
}

// The cell picker.

function decibels(packed) {
  const bytes = Uint8Array.from(atob(packed), (character) => character.charCodeAt(0));
  const view = new DataView(bytes.buffer);
  return data.angles.map((_, at) => view.getInt16(2 * at, true) / 100);
}

function drawPattern(index) {
  const svg = element("pattern");
  const width = svg.clientWidth;
  const height = Math.min(440, Math.max(280, width / 2));
  const curves = data.patterns[index].map(decibels);
  const low = [...curves[1]].sort((a, b) => a - b)[Math.floor(curves[1].length / 10)];
  const floor = Math.max(-140, Math.min(-60, 10 * Math.floor((Math.min(low, data.limit ?? 0) - 15) / 10)));
  const x = (angle) => 56 + ((angle + 90) / 180) * (width - 72);
  const y = (level) => 10 + (Math.max(level, floor) / floor) * (height - 48);
  const add = (tag, attributes, text = "") => {
    const node = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
  };
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  for (let level = 0; level >= floor; level -= floor < -80 ? 20 : 10) {
    add("line", { x1: x(-90), x2: x(90), y1: y(level), y2: y(level) });
    add("text", { x: 50, y: y(level) + 4, "text-anchor": "end" }, `${written(level)} dB`);
  }
  for (let angle = -90; angle <= 90; angle += 30) {
    add("line", { x1: x(angle), x2: x(angle), y1: y(0), y2: y(floor) });
    add("text", { x: x(angle), y: height - 22, "text-anchor": "middle" }, written(angle));
  }
  add("text", { x: x(0), y: height - 5, "text-anchor": "middle" }, "θ (deg)");
  if (data.limit !== null) {
    add("line", { class: "limit", x1: x(-90), x2: x(90), y1: y(data.limit), y2: y(data.limit) });
  }
  ["nominal", "analytic", "simulated"].forEach((name, curve) => {
    const points = data.angles.map((angle, at) => [x(angle), y(curves[curve][at])]);
    add("polyline", { class: name, points: points.join(" ") });
  });
}

function showCell() {
  const index = Number(element("picker").value);
  fill(element("cell-table"), rows.filter((row) => row.index === index), ["label", ...VALUES]);
  element("cell-name").textContent = data.cells[index];
  element("cell-extra").replaceChildren(
    ...data.figures.map(({ name, values }) => {
      const pair = document.createElement("div");
      pair.appendChild(document.createElement("dt")).textContent = name;
      pair.appendChild(document.createElement("dd")).textContent = values[index];
      return pair;
    }),
  );
  if (data.patterns) drawPattern(index);
}

data.cells.forEach((cell, index) => element("picker").add(new Option(cell, index)));
element("picker").value = data.first;
element("picker").addEventListener("change", showCell);
window.addEventListener("resize", showCell);
showCell();

// Not every browser unfolds the appendix for a link into it.
for (const link of document.querySelectorAll('a[href="#comparison"]')) {
  link.addEventListener("click", () => element("comparison").closest("details")?.setAttribute("open", ""));
}

// The comparison table.

const view = { key: null, direction: 1, page: 0 };
const squeezed = (text) => text.toLowerCase().replaceAll("inf", "∞").replaceAll("-", "−").replace(/[\s°]/g, "");

function matches(row) {
  const parts = squeezed(row.cell).split(",");
  // "K = 1" must not find K = 16, so a term with "=" has to match a whole part.
  const found = (term) =>
    /=./.test(term)
      ? parts.some((part) => part === term || part.replace(/(db|λ)$/, "") === term)
      : squeezed(`${row.cell} ${row.label} ${row.name} ${row.verdict}`).includes(term);
  return (
    squeezed(element("filter").value).split(",").every(found) &&
    ["", row.name].includes(element("statistic-filter").value) &&
    ["", row.verdict].includes(element("verdict-filter").value)
  );
}

function ordered(a, b) {
  const key = view.key === "cell" ? "index" : view.key;
  if (a[key] === null || b[key] === null) return (a[key] === null) - (b[key] === null);
  return view.direction * ((a[key] > b[key]) - (a[key] < b[key]));
}

function showRows(page = 0) {
  const kept = rows.filter(matches);
  if (view.key) kept.sort(ordered);
  view.page = page;
  const first = page * PAGE_ROWS;
  const shown = kept.slice(first, first + PAGE_ROWS);
  fill(element("comparison-table"), shown, ["cell", "label", ...VALUES]);
  element("row-count").textContent = kept.length
    ? `Rows ${first + 1} to ${first + shown.length} of ${kept.length}`
    : "No row matches";
  element("previous").disabled = page === 0;
  element("next").disabled = first + PAGE_ROWS >= kept.length;
}

const sorters = [...document.querySelectorAll("#comparison-table th button")];
for (const button of sorters) {
  button.addEventListener("click", () => {
    view.direction = view.key === button.dataset.key ? -view.direction : 1;
    view.key = button.dataset.key;
    sorters.forEach((other) => other.parentNode.removeAttribute("aria-sort"));
    button.parentNode.setAttribute("aria-sort", view.direction > 0 ? "ascending" : "descending");
    showRows();
  });
}
for (const { name, label } of data.statistics) element("statistic-filter").add(new Option(label, name));
for (const verdict of new Set(rows.map((row) => row.verdict))) {
  element("verdict-filter").add(new Option(written(verdict), verdict));
}
for (const id of ["filter", "statistic-filter", "verdict-filter"]) {
  element(id).addEventListener("input", () => showRows());
}
element("previous").addEventListener("click", () => showRows(view.page - 1));
element("next").addEventListener("click", () => showRows(view.page + 1));
showRows();
