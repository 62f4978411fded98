// Drawing the page. Words and labels reach it only as text nodes.

const LEVEL = 40;
const LABELS_IN_A_CELL = 2;
const UNDECIDED_SHOWN = 8;
const WIDEST_CHART = 120;

const data = JSON.parse(document.getElementById("forest").textContent);
const constraints = new Map();
const byId = (id) => document.getElementById(id);
let forest, brackets, rank;

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function phrase({ start, end }) {
  const words = data.words.slice(start, end);
  return (words.length > 7 ? [...words.slice(0, 3), "…", ...words.slice(-3)] : words).join(" ");
}

const percent = (posterior) => (posterior < 0.005 ? "<1%" : `${Math.round(100 * Math.min(posterior, 1))}%`);
const isUndecided = ({ posterior }) => posterior === null || posterior < 1 - 1e-9;

function probability(logprob) {
  if (logprob < -1e7) return "0";
  if (Math.abs(logprob) < 700) return String(Number(Math.exp(logprob).toPrecision(5)));
  const exponent = Math.floor(logprob / Math.LN10);
  return `${Math.exp(logprob - exponent * Math.LN10).toFixed(4)}e${exponent}`;
}

function constituentButton(bracket, ...content) {
  const { label, start, end } = bracket;
  const key = bracketKey(bracket);
  const constraint = constraints.get(key);
  const state = constraint ? (constraint.required ? "required" : "forbidden") : "";
  const button = element("button", { type: "button", className: state, title: `${label}: ${phrase(bracket)}` }, ...content);
  button.setAttribute("aria-label", `${label} over ${phrase(bracket)}${state && `, ${state}`}`);
  Object.assign(button.dataset, { key, label, start, end });
  button.addEventListener("click", (event) => {
    if (state === "forbidden") constraints.delete(key);
    else constraints.set(key, { label, start, end, required: !state && !event.shiftKey });
    const region = button.closest("[id]");
    update();
    // Redrawing replaces the button, so hand the keyboard to its successor.
    const successors = [...region.querySelectorAll("button"), ...byId("constraints").children];
    const successor = successors.find((other) => other.dataset.key === key && !other.closest("details"));
    (successor ?? byId("next")).focus({ preventScroll: true });
  });
  return button;
}

function drawTree(root) {
  const order = [Object.assign(root, { depth: 0 })];
  for (const node of order) {
    if (node.children?.length === 0) node.children.push({ word: "ε" });
    order.push(...(node.children ?? []).map((child) => Object.assign(child, { depth: node.depth + 1 })));
  }
  const canvas = element("div");
  const lines = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  canvas.append(lines);
  for (const node of order) {
    const bracket = node.children && brackets.get(bracketKey(node));
    node.element = bracket ? constituentButton(bracket, node.label) : element("span", {}, node.word ?? node.label);
    if (bracket && !isUndecided(bracket)) node.element.classList.add("settled");
    canvas.append(node.element);
  }
  byId("tree").replaceChildren(canvas);
  const below = (node) => (node.children ?? []).reduce((sum, child) => sum + child.width, 0);
  for (const node of [...order].reverse()) node.width = Math.max(node.element.offsetWidth + 4, below(node));
  root.left = 0;
  for (const node of order) {
    let left = node.left + (node.width - below(node)) / 2;
    for (const child of node.children ?? []) [child.left, left] = [left, left + child.width];
  }
  let path = "";
  for (const node of [...order].reverse()) {
    const children = node.children ?? [];
    const centre = children.length ? (children[0].x + children.at(-1).x) / 2 : node.left + node.width / 2;
    const half = node.element.offsetWidth / 2;
    node.x = Math.min(Math.max(centre, node.left + half), node.left + node.width - half);
    for (const child of children) path += `M${node.x} ${node.depth * LEVEL + 20}L${child.x} ${child.depth * LEVEL}`;
  }
  for (const node of order) Object.assign(node.element.style, { left: `${node.x}px`, top: `${node.depth * LEVEL}px` });
  const size = { width: `${root.width}px`, height: `${order.at(-1).depth * LEVEL + 24}px` };
  [canvas, lines].forEach((box) => Object.assign(box.style, size));
  lines.appendChild(document.createElementNS(lines.namespaceURI, "path")).setAttribute("d", path);
}

function showParse(wanted) {
  const parse = forest.parse(wanted);
  if (!parse && wanted !== 0) return;
  rank = wanted;
  byId("rank").textContent = parse ? rank + 1 : "";
  byId("weight").textContent = parse ? `weight ${probability(parse.logprob)}` : "";
  byId("previous").setAttribute("aria-disabled", rank === 0);
  byId("next").setAttribute("aria-disabled", !forest.parse(rank + 1));
  if (parse) return drawTree(parse.tree);
  const reason = constraints.size ? "No parse meets these constraints." : "There is no parse.";
  byId("tree").textContent = forest.nodes.length ? "A cycle weighs more than 1, so there is no best parse." : reason;
}

function drawCell(inCell) {
  const cell = element("td", { className: "span" });
  inCell.sort((a, b) => b.posterior - a.posterior);
  const buttons = inCell.map((b) => constituentButton(b, b.label, b.posterior === null ? "" : ` ${percent(b.posterior)}`));
  const rest = buttons.splice(LABELS_IN_A_CELL + (buttons.length === LABELS_IN_A_CELL + 1));
  cell.append(...buttons);
  if (rest.length) cell.append(element("details", {}, element("summary", {}, `${rest.length} more`), ...rest));
  cell.style.setProperty("--heat", Math.min(1, inCell[0]?.posterior ?? 0));
  return cell;
}

function drawChart() {
  if (data.words.length > WIDEST_CHART) {
    byId("chart-help").textContent = `The chart is drawn for sentences of up to ${WIDEST_CHART} words.`;
    return;
  }
  const cells = data.words.map(() => data.words.map(() => []));
  const ruledOut = [...constraints.values()].filter((c) => !brackets.has(bracketKey(c)));
  for (const bracket of [...brackets.values(), ...ruledOut]) cells[bracket.start][bracket.end - 1].push({ posterior: null, ...bracket });
  const heading = element("tr", {}, element("td"), ...data.words.map((word) => element("th", { scope: "col" }, word)));
  const rows = cells.map((row, start) => {
    const drawn = row.map((inCell, last) => (last < start ? element("td") : drawCell(inCell)));
    return element("tr", {}, element("th", { scope: "row" }, data.words[start]), ...drawn);
  });
  byId("chart").replaceChildren(heading, ...rows);
}

function update() {
  forest = new Forest(data, [...constraints.values()]);
  brackets = forest.brackets();
  const count = forest.count();
  byId("count").textContent = count === Infinity ? "Infinitely many" : count.toLocaleString("en-US");
  byId("count-words").textContent = count === 1n ? "parse" : "parses";
  const named = (b, ...more) => constituentButton(b, element("b", {}, `${b.label}:${b.start}-${b.end}`), ` ${phrase(b)}`, ...more);
  byId("constraints").replaceChildren(...[...constraints.values()].map((constraint) => named(constraint)));
  byId("clear").hidden = !constraints.size;
  // The spans nearest to even odds halve what is left.
  const open = [...brackets.values()].filter((bracket) => bracket.posterior !== null && isUndecided(bracket));
  open.sort((a, b) => Math.abs(a.posterior - 0.5) - Math.abs(b.posterior - 0.5));
  byId("open").replaceChildren(...open.slice(0, UNDECIDED_SHOWN).map((b) => named(b, " ", element("small", {}, percent(b.posterior)))));
  byId("open-section").hidden = !open.length;
  showParse(0);
  drawChart();
}

byId("previous").addEventListener("click", () => showParse(rank - 1));
byId("next").addEventListener("click", () => showParse(rank + 1));
byId("clear").addEventListener("click", () => {
  constraints.clear();
  update();
  byId("next").focus({ preventScroll: true });
});
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.metaKey || event.target.closest("#chart")) return;
  if (event.target.closest("#tree")) byId("next").focus({ preventScroll: true });
  event.preventDefault();
  showParse(rank + step);
});
update();
