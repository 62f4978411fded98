// The explorer.

const LABELS_IN_A_CELL = 2;
const UNDECIDED_SHOWN = 8;
const WIDEST_CHART = 120;

const constraints = new Map();
let forest, brackets, rank;

const percent = (posterior) => (posterior < 0.005 ? "<1%" : `${Math.round(100 * Math.min(posterior, 1))}%`);
const isReal = ({ posterior }) => Math.min(posterior, 1 - posterior) >= data.realShare;
const isUndecided = ({ posterior }) => posterior === null || posterior < 1 - 1e-9;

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

function nodeOfTree(node) {
  const bracket = brackets.get(bracketKey(node));
  if (!bracket) return element("span", {}, node.label);
  const button = constituentButton(bracket, node.label);
  button.classList.toggle("settled", !isUndecided(bracket) || (bracket.posterior !== null && !isReal(bracket)));
  return button;
}

// A reading's tree comes flat, however deep it is: a word, a [label] that opens a node, or null that closes one.
function treeOf(outline) {
  const open = [{ children: [] }];
  let position = 0;
  for (const part of outline) {
    if (part === null) open.pop().end = position;
    else if (typeof part === "string") (open.at(-1).children.push({ word: part }), position++);
    else {
      open.push({ label: part[0], start: position, children: [] });
      open.at(-2).children.push(open.at(-1));
    }
  }
  return open[0].children[0];
}

const readings = () => (constraints.size ? [] : data.readings);

// After the readings of a written grammar come its other parses. A trained model's would only repeat them.
function parseAt(rank) {
  const reading = readings()[rank];
  if (reading) return { tree: treeOf(reading.tree), share: reading.share, logprob: reading.logprob };
  return readings().length && data.distinct !== "trees" ? undefined : forest.parse(rank);
}

function showParse(wanted) {
  const parse = parseAt(wanted);
  if (!parse && wanted !== 0) return;
  rank = wanted;
  byId("kind").textContent = parse?.share && data.distinct !== "trees" ? "Reading" : "Parse";
  byId("rank").textContent = parse ? rank + 1 : "";
  byId("weight").textContent = parse ? `weight ${probability(parse.logprob)}` : "";
  byId("previous").setAttribute("aria-disabled", rank === 0);
  byId("next").setAttribute("aria-disabled", !parseAt(rank + 1));
  byId("readings").querySelectorAll("button").forEach((button, at) => button.setAttribute("aria-current", at === rank));
  if (parse) return drawTree(parse.tree, nodeOfTree);
  const reason = constraints.size ? "No parse meets these constraints." : "There is no parse.";
  byId("tree").textContent = forest.nodes.length ? "A cycle weighs more than 1, so there is no best parse." : reason;
}

function row(share, text, onclick) {
  return element("button", { type: "button", onclick }, element("b", {}, share), " ", text);
}

function drawReadings() {
  const rows = readings().map(({ share, text }, at) => row(share, text, () => showParse(at)));
  byId("readings").replaceChildren(...rows, element("p", { className: "help" }, data.otherReadings));
  byId("readings-section").hidden = !rows.length;
}

function drawChoices() {
  const settle = (wanted) => () => {
    for (const constraint of wanted) constraints.set(bracketKey(constraint), constraint);
    update();
    byId("clear").focus({ preventScroll: true });
  };
  const parts = (constraints.size ? [] : data.choices).flatMap(({ question, alternatives }) => [
    element("p", {}, question),
    ...alternatives.map((alternative) => row(alternative.share, alternative.text, settle(alternative.constraints))),
  ]);
  byId("choices").replaceChildren(...parts);
  byId("choices-section").hidden = !parts.length;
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
  const open = [...brackets.values()].filter((bracket) => bracket.posterior !== null && isUndecided(bracket) && isReal(bracket));
  open.sort((a, b) => Math.abs(a.posterior - 0.5) - Math.abs(b.posterior - 0.5));
  byId("open").replaceChildren(...open.slice(0, UNDECIDED_SHOWN).map((b) => named(b, " ", element("small", {}, percent(b.posterior)))));
  byId("open-section").hidden = !open.length || (data.choices.length > 0 && !constraints.size);
  drawReadings();
  drawChoices();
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
