// The explorer. All that it shows follows from `steps`, the user's choices so far, which the page's address keeps.
// A step is a constraint as `forest.js` takes it, with any `text` to name it, or {reading} for one of a model's readings.

const LABELS_IN_A_CELL = 2;
const READINGS_SHOWN = 5;
const CHOICES_SHOWN = 4;
const ALTERNATIVES_SHOWN = 4;
const WIDEST_CHART = 120;
const LEAST_ZOOM = 0.62;

let steps, forest, brackets, rank, shown;

const constraints = () => steps.filter((step) => !("reading" in step));
const chosenReading = () => steps.find((step) => "reading" in step)?.reading;
const percent = (posterior) => (posterior < 0.005 ? "<1%" : `${Math.round(100 * Math.min(posterior, 1))}%`);
const shareText = (share) => (share === null ? "" : share > 0 && share < 0.0005 ? "<0.1%" : `${(100 * share).toFixed(1)}%`);
const isOpen = ({ posterior }) => posterior === null || Math.min(posterior, 1 - posterior) >= data.realShare;

function go(wanted) {
  steps = wanted;
  try {
    history.pushState(null, "", `#${steps.length ? encodeURIComponent(JSON.stringify(steps)) : ""}`);
  } catch {} // a page in a frame may have no history
  update();
}

function restore() {
  const isStep = (step) => ("reading" in step ? data.readings.listed[step.reading] : step.start >= 0 && step.end <= data.words.length);
  try {
    steps = JSON.parse(decodeURIComponent(location.hash.slice(1))).filter(isStep);
  } catch {
    steps = [];
  }
  update();
}

function constituentButton(bracket, ...content) {
  const { label, start, end } = bracket;
  const key = bracketKey(bracket);
  const step = constraints().find((own) => own.row === undefined && bracketKey(own) === key);
  const state = step ? (step.required ? "required" : "forbidden") : "";
  const button = element("button", { type: "button", className: state, title: `${label}: ${phrase(bracket)}` }, ...content);
  button.setAttribute("aria-label", `${label} over ${phrase(bracket)}${state && `, ${state}`}`);
  Object.assign(button.dataset, { key, label, start, end });
  button.addEventListener("click", (event) => {
    const region = button.closest("[id]");
    const others = steps.filter((own) => own !== step);
    go(state === "forbidden" ? others : [...others, { label, start, end, required: !state && !event.shiftKey }]);
    // Redrawing replaces the button, so hand the keyboard to its successor.
    const successors = [...region.querySelectorAll("button"), ...byId("constraints").children];
    const successor = successors.find((other) => other.dataset.key === key && !other.closest("details"));
    (successor ?? byId("undo")).focus({ preventScroll: true });
  });
  return button;
}

function nodeOfTree(node) {
  const bracket = brackets.get(bracketKey(node));
  if (!bracket) return element("span", {}, node.label);
  const button = constituentButton(bracket, node.label);
  button.classList.toggle("settled", !isOpen(bracket));
  return button;
}

// The tree shrinks to fit, as far as it stays legible, and on a wide screen it grows.
function fitTree() {
  document.body.style.setProperty("--header", `${document.querySelector("header").offsetHeight}px`);
  const canvas = byId("tree").firstElementChild;
  if (!canvas) return;
  const isWide = innerWidth >= 1000;
  const height = isWide ? innerHeight - byId("tree").offsetTop - 60 : 0.42 * innerHeight - 14;
  const room = Math.min((byId("tree").clientWidth - 8) / parseFloat(canvas.style.width), height / parseFloat(canvas.style.height));
  canvas.style.zoom = Math.min(Math.max(room, LEAST_ZOOM), isWide ? 1.4 : 1);
}

function showParse(wanted) {
  const parse = forest.parse(wanted);
  if (!parse && wanted !== 0) return;
  [rank, shown] = [wanted, parse?.tree];
  byId("kind").textContent = data.noun[0].toUpperCase() + data.noun.slice(1);
  byId("rank").textContent = parse ? rank + 1 : "";
  byId("weight").textContent = parse ? `weight ${probability(parse.logprob)}` : "";
  byId("previous").setAttribute("aria-disabled", rank === 0);
  byId("next").setAttribute("aria-disabled", !forest.parse(rank + 1));
  byId("keep").hidden = !parse;
  byId("kept").textContent = "";
  byId("to-copy").hidden = true;
  if (!data.readings) byId("readings").querySelectorAll("button").forEach((button, at) => button.setAttribute("aria-current", at === rank));
  if (parse) drawTree(parse.tree, nodeOfTree);
  else if (forest.nodes.length) byId("tree").textContent = "A cycle weighs more than 1, so there is no best parse.";
  else byId("tree").textContent = steps.length ? "No parse meets these choices." : "There is no parse.";
  fitTree();
}

function row(share, text, onclick) {
  return element("button", { type: "button", onclick }, element("b", {}, shareText(share)), element("span", {}, text));
}

const folded = (summary, rows) => element("details", {}, element("summary", {}, summary), element("div", { className: "rows" }, ...rows));

// A written grammar's readings are its parses. Where they all weigh 1, none is likelier.
function likeliestParses() {
  const isUnweighted = data.items.every(([, , , , ways]) => ways.every(([weight]) => weight === 0));
  const parses = forest.isWeighed && !isUnweighted ? Array.from({ length: READINGS_SHOWN }, (_, at) => forest.parse(at)) : [];
  return parses.filter(Boolean).map(({ tree, logprob }, at) => {
    const share = Math.exp(logprob - forest.goal.inside);
    return { share, button: row(share, at ? differenceOf(tree, parses[0].tree) : "the likeliest", () => showParse(at)) };
  });
}

// A trained model's readings are weighed under the constraints, in one forest whose goal has a hyperedge for each.
function likeliestReadings() {
  const { items, listed } = data.readings;
  const top = [null, 0, data.words.length, false, listed.map(({ goal }) => [0, goal])];
  const together = new Forest({ ...data, items: [...items, top], goal: items.length }, constraints());
  const whole = chosenReading() === undefined ? forest : new Forest(data, constraints());
  [together, whole].forEach((own) => own.brackets());
  const shares = listed.map(() => 0);
  for (const { way, below } of together.nodes.filter((node) => node.item === items.length).flatMap((node) => node.edges)) {
    shares[way] += Math.exp(below[0].inside - whole.goal.inside);
  }
  const numbers = [...listed.keys()].filter((at) => whole.isWeighed && shares[at] > 0).sort((a, b) => shares[b] - shares[a]);
  return numbers.map((reading) => {
    const button = row(shares[reading], listed[reading].text, () => {
      go(reading === chosenReading() ? constraints() : [...constraints(), { reading }]);
      byId("readings").querySelector(`[data-reading="${reading}"]`)?.focus({ preventScroll: true });
    });
    button.dataset.reading = reading;
    button.setAttribute("aria-current", reading === chosenReading());
    return { share: shares[reading], button };
  });
}

function drawReadings() {
  const found = data.readings ? likeliestReadings() : likeliestParses();
  const isShown = ({ share, button }, at) => !data.readings || at < 3 || (at < READINGS_SHOWN && share >= 0.001) || button.getAttribute("aria-current") === "true";
  const rest = 1 - found.filter(isShown).reduce((sum, { share }) => sum + share, 0);
  const others = !found.length ? "These choices leave none of the likely readings." : rest > 1e-9 ? `All the others together have ${shareText(rest)}.` : "";
  const buttons = (wanted) => found.filter((own, at) => isShown(own, at) === wanted).map(({ button }) => button);
  const last = buttons(false).length ? folded(others, buttons(false)) : element("p", { className: "help" }, others);
  byId("readings").replaceChildren(...buttons(true), last);
  byId("readings-section").hidden = !found.length && !(data.readings && forest.nodes.length);
}

// Under a cycle, a span can be built of itself. The row beneath it is then still to be chosen.
function choose({ bracket }, { row, children }) {
  const isAgain = constraints().some((own) => own.row === row && bracketKey(own) === bracketKey(bracket));
  const mayRecur = children.some(({ label, start, end }) => label && start === bracket.start && end === bracket.end);
  const text = `${bracket.label} → ${rowText(children)}`;
  go([...steps, { ...bracket, required: true, row, only: isAgain || !mayRecur, text }]);
  byId("undo").focus({ preventScroll: true });
}

// The choices that matter come first. When none is left, the unlikely ones are offered.
function drawChoices() {
  const settled = new Set(constraints().filter((own) => own.only).map(bracketKey));
  const every = choicesOf(forest).filter(({ bracket }) => !settled.has(bracketKey(bracket)));
  const real = every.filter(({ alternatives }) => alternatives[1].share >= data.realShare);
  const parts = (real.length ? real : every).slice(0, CHOICES_SHOWN).flatMap((choice) => {
    const buttons = choice.alternatives.map((own) => row(own.share, rowText(own.children), () => choose(choice, own)));
    const likely = choice.alternatives.filter(({ share }, at) => at < 2 || (at < ALTERNATIVES_SHOWN && !(share < data.realShare / 5)));
    const rest = buttons.splice(likely.length);
    return [element("p", {}, questionOf(choice)), ...buttons, ...(rest.length ? [folded(`${rest.length} more`, rest)] : [])];
  });
  const isOneTree = !parts.length && !forest.cyclic && forest.count() > 1n;
  byId("choices").replaceChildren(...parts, ...(isOneTree ? [element("p", { className: "help" }, `These ${data.noun}s all have the same constituents.`)] : []));
  byId("choices-section").hidden = !byId("choices").children.length;
}

function chip(step) {
  const plain = () => [element("b", {}, `${step.label}:${step.start}-${step.end}`), ` ${phrase(step)}`];
  const content = "reading" in step ? [data.readings.listed[step.reading].text] : step.text ? [String(step.text)] : plain();
  const onclick = () => (go(steps.filter((own) => own !== step)), byId("undo").focus({ preventScroll: true }));
  const button = element("button", { type: "button", className: step.required === false ? "forbidden" : "required", title: "Take this back", onclick }, ...content);
  if (!("reading" in step) && !step.text) button.dataset.key = bracketKey(step);
  return button;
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
  const ruledOut = constraints().filter((own) => own.row === undefined && own.start < own.end && !brackets.has(bracketKey(own)));
  for (const bracket of [...brackets.values(), ...ruledOut]) cells[bracket.start][bracket.end - 1].push({ posterior: null, ...bracket });
  const heading = element("tr", {}, element("td"), ...data.words.map((word) => element("th", { scope: "col" }, word)));
  const rows = cells.map((row, start) => {
    const drawn = row.map((inCell, last) => (last < start ? element("td") : drawCell(inCell)));
    return element("tr", {}, element("th", { scope: "row" }, data.words[start]), ...drawn);
  });
  byId("chart").replaceChildren(heading, ...rows);
}

function update() {
  const reading = data.readings?.listed[chosenReading()];
  forest = new Forest(reading ? { ...data, items: data.readings.items, goal: reading.goal } : data, constraints());
  brackets = forest.brackets();
  const count = forest.count();
  byId("count").textContent = count === Infinity ? "Infinitely many" : count.toLocaleString("en-US");
  byId("count-words").textContent = data.noun + (count === 1n ? "" : "s");
  byId("constraints").replaceChildren(...steps.map(chip));
  byId("constraints").scrollLeft = byId("constraints").scrollWidth;
  for (const id of ["undo", "clear"]) byId(id).setAttribute("aria-disabled", !steps.length);
  drawChoices();
  drawReadings();
  showParse(0);
  drawChart();
}

const actions = {
  previous: () => showParse(rank - 1),
  next: () => showParse(rank + 1),
  undo: () => steps.length && go(steps.slice(0, -1)),
  clear: () => steps.length && go([]),
  "copy-brackets": () => copy(asBrackets(shown)),
  "copy-latex": () => copy(asLatex(shown)),
  "save-svg": () => save(asSvg(shown), "tree.svg", "image/svg+xml"),
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
window.addEventListener("popstate", restore);
window.addEventListener("resize", fitTree);
document.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.metaKey || event.target.closest("#chart, textarea")) return;
  if (event.target.closest("#tree")) byId("next").focus({ preventScroll: true });
  event.preventDefault();
  showParse(rank + step);
});
restore();
