// Stepping through a deduction. Items are numbered in the order in which they enter the chart, so step s is that of
// item s - 1. Step 0 puts the axioms on the agenda.

const TEXT_SIZES = [20, 18, 16, 15, 14, 13, 12];
const LIST_WIDTHS = [30, 21, 16, 13, 10]; // in em
const FINGER = 44;
const LEAST_ZOOM = 0.8;
const TERMS_SHOWN = 8;
// The panel takes the first of these that fits: a size of text, and how many lines each list shows until it is opened.
const DENSITIES = [
  { size: 15, ways: 8, follows: 8, agenda: 12 },
  { size: 15, ways: 8, follows: 4, agenda: 6 },
  { size: 14, ways: 8, follows: 2, agenda: 4 },
  { size: 13, ways: 8, follows: 0, agenda: 2 },
  { size: 13, ways: 3, follows: 0, agenda: 1 },
  { size: 12, ways: 2, follows: 0, agenda: 1 },
  { size: 12, ways: 1, follows: 0, agenda: 0 },
  { size: 14, ways: 8, follows: 0, agenda: 0, isFolded: true },
  { size: 12, ways: 8, follows: 0, agenda: 0, isFolded: true },
];

const { items, edges, steps, semiring } = data;
const LAST = steps.length - 1;
const numbers = [...items.keys()];
const phone = matchMedia("(max-width: 800px), (max-height: 500px)");
// `scope` says which items the panel explains: the "item" that enters, all of its "cell", or those of the "goal".
let step, scope, states, chosen, openCell, trees, rank;

const statesAt = (at) => Object.assign({}, ...steps.slice(0, at + 1).map(({ changes }) => changes));
const isInChart = (item) => item < step;
const isShown = (item) => (items[item].dropped ? item in states : isInChart(item));
const isProved = () => data.goal !== null && isInChart(data.goal);
const foundAt = (at) => edges.slice(...steps[at].found);
const waysOf = (item) => states[item].ways.map(([number]) => edges[number]); // the best first
const named = (item) => (items[item].kind ? items[item].name : `${items[item].name} [${items[item].span}]`);
// A line would otherwise break at the minus of an exponent.
const unbroken = (text) => text.split(/([\d.]+e-\d+)/).map((part, at) => (at % 2 ? element("span", { className: "number" }, part) : part));
const paragraph = (text, className = "") => element("p", { className }, ...unbroken(text));
const classNames = (classes) => Object.keys(classes).filter((own) => classes[own]).join(" ");

// A cell is a span. Dotted rules go by their ends, into Earley sets, and a program's items go by their kinds.
function cellOf(item) {
  const { kind, span } = items[item];
  return kind ?? (data.hasSets ? `Set ${span[1]}` : `[${span}]`);
}

// A step by cell ends where the next item belongs to another cell.
function cellStop(direction) {
  let at = step + direction;
  while (0 < at && at < LAST && cellOf(at - 1) === cellOf(at)) at += direction;
  return at;
}

const entering = () => numbers.slice(scope === "cell" ? cellStop(-1) : step - 1, step);

function explained() {
  if (!step) return [];
  if (scope === "cell") return items[step - 1].kind ? entering() : cells.get(cellOf(step - 1)).members.filter(isShown);
  if (scope === "item" || !isProved()) return [step - 1];
  const { kind, span } = items[data.goal];
  return kind ? [data.goal] : numbers.filter((item) => isShown(item) && String(items[item].span) === String(span));
}

// The chart

const buttons = [];
const cells = new Map();

// A button is as wide as its widest value, so that the chart keeps its shape as it fills.
function itemButton(item) {
  const { name, full, span, kind, dropped } = items[item];
  const value = element("span", { className: "value" });
  const widest = Math.max(...steps.map(({ changes }) => changes[item]?.text.length ?? 0));
  value.style.minWidth = `${widest - 0.4}ch`;
  const start = data.hasSets && !kind ? [element("small", { className: "start" }, span[0])] : [];
  const pieces = name.split(/ (?=\| |\{)/).flatMap((part) => [element("span", {}, part), " "]);
  const parts = [...start, element("span", { className: "name" }, ...pieces), ...(data.hasValues ? [value] : [])];
  const button = element("button", { type: "button", title: dropped ? `${named(item)} is ${dropped}` : named(item) }, ...parts);
  button.addEventListener("click", () => choose(item));
  button.dataset.item = full;
  return button;
}

function makeCells() {
  const placed = numbers.filter((item) => item < LAST || items[item].dropped);
  const order = (item) => {
    const { kind, span } = items[item];
    return kind ? [Infinity, 0] : data.hasSets ? [span[1], 0] : [span[1] - span[0], span[0]];
  };
  for (const item of placed.sort((a, b) => order(a)[0] - order(b)[0] || order(a)[1] - order(b)[1])) {
    const [key, { kind, span }] = [cellOf(item), items[item]];
    const words = kind ? "" : data.hasSets ? (data.words[span[1] - 1] ?? "") : phrase({ start: span[0], end: span[1] });
    if (!cells.has(key)) cells.set(key, { key, words, isSpan: !kind && !data.hasSets, members: [] });
    cells.get(key).members.push(item);
    buttons[item] = itemButton(item);
  }
}

// Where a program has only words and tags over spans, the triangle would be its diagonal alone.
function hasTriangle() {
  const isWide = ({ kind, span }) => !kind && span[1] - span[0] > 1;
  return !data.hasSets && data.words.length > 0 && (items.some(isWide) || !items.some(({ kind }) => kind));
}

function triangle(contents) {
  const least = items.some(({ kind, span }) => !kind && span[0] === span[1]) ? 0 : 1;
  const ends = Array.from({ length: data.words.length + 1 - least }, (_, at) => at + least);
  const square = (start, end) => {
    if (end - start < least) return element("td");
    const cell = cells.get(`[${start},${end}]`) ?? { key: `[${start},${end}]`, members: [] };
    return (cell.node = element("td", { className: "cell" }, ...contents(cell, element("small", {}, cell.key))));
  };
  const words = ends.map((end) => element("th", { scope: "col", title: data.words[end - 1] ?? "" }, data.words[end - 1] ?? ""));
  const rows = ends.map((_, start) => element("tr", {}, ...ends.map((end) => square(start, end))));
  const table = element("table", {}, element("tr", {}, ...words), ...rows);
  table.style.setProperty("--columns", ends.length);
  const room = phone.matches ? FINGER : Math.min((byId("board").clientHeight * 0.72) / ends.length, 1.7 * FINGER);
  table.style.setProperty("--row-height", `${Math.floor(room)}px`);
  return table;
}

const cellHeading = ({ key, words }) => element("h3", {}, words ? `${key} “${words}”` : key);
const everyItem = (cell, heading) => [heading, ...cell.members.map((item) => buttons[item])];

function summaryButton(cell) {
  if (!cell.members.length) return [element("div", { className: "summary" })];
  cell.summary = element("button", { type: "button", title: cell.key });
  cell.summary.addEventListener("click", () => {
    openCell = cell;
    drawChart();
  });
  return [cell.summary];
}

function layOut(className, withTriangle, contents) {
  const listed = [...cells.values()].filter((cell) => !(withTriangle && cell.isSpan));
  const list = (cell) => (cell.node = element("div", { className: "cell" }, ...contents(cell, cellHeading(cell))));
  const lists = listed.length ? [element("div", { className: "lists" }, ...listed.map(list))] : [];
  byId("chart").className = className;
  byId("chart").replaceChildren(...(withTriangle ? [triangle(contents)] : []), ...lists);
}

// The chart is the first of these that fits legibly: the triangle, lists of the cells, or an overview of the cells.
function fitChart() {
  const chart = byId("chart");
  byId("open-cell").hidden = true;
  chart.replaceChildren();
  const height = phone.matches ? innerHeight / 2 : byId("board").clientHeight;
  const fits = (size, width) => {
    chart.style.cssText = `font-size: ${size}px; --list-width: ${width}em`;
    if (chart.offsetHeight > height || chart.scrollWidth > chart.clientWidth) return false;
    return [...chart.querySelectorAll(".name")].every((name) => name.scrollWidth <= name.clientWidth);
  };
  const layouts = [...(hasTriangle() ? [["", true]] : []), ["whole", false], ["", false]];
  for (const [className, withTriangle] of layouts) {
    layOut(className, withTriangle, everyItem);
    const fitsAt = (size) => LIST_WIDTHS.some((width) => fits(size, width));
    if (fitsAt(TEXT_SIZES.at(-1)) && TEXT_SIZES.some(fitsAt)) return;
  }
  chart.style.cssText = "";
  byId("open-cell").hidden = false;
  layOut("overview", hasTriangle(), summaryButton);
}

// A summary names as many of a cell's items as it has lines for: the last to enter first, and helpers last.
function drawSummary(cell) {
  const shown = cell.members.filter(isShown);
  const has = (role) => shown.some((item) => buttons[item].classList.contains(role));
  const roles = Object.fromEntries(["current", "antecedent", "condition", "best", "lost"].map((role) => [role, has(role)]));
  cell.summary.className = classNames({ summary: true, item: true, ...roles, chosen: cell === openCell });
  const lateness = (item) => (items[item].dropped ? 2 : items[item].helper ? 1 : 0);
  const names = shown.sort((a, b) => lateness(a) - lateness(b) || b - a).map((item) => element(items[item].dropped ? "s" : "span", {}, items[item].name));
  const room = Math.max(1, Math.floor(cell.summary.clientHeight / 14));
  const lines = names.length > room ? [...names.slice(0, room - 1), element("span", {}, `+${names.length - room + 1}`)] : names;
  const titles = [element("b", {}, cell.key), element("span", {}, cell.words), element("span", {}, shown.length || "")];
  cell.summary.replaceChildren(...(cell.node.tagName === "TD" ? lines : titles));
}

function drawOverview() {
  cells.forEach(drawSummary);
  const box = byId("open-cell");
  const contents = openCell ? everyItem(openCell, cellHeading(openCell)) : [paragraph("Choose a cell to see its items.", "help")];
  // Putting a button back would take the focus from it.
  if (box.lastChild !== contents.at(-1)) box.replaceChildren(...contents);
  const current = box.querySelector(".current");
  box.scrollTop = current ? current.offsetTop + current.offsetHeight - box.offsetTop - box.clientHeight : 0;
}

function drawChart() {
  const inFocus = chosen === undefined ? explained() : [chosen];
  const ways = inFocus.flatMap(waysOf);
  const [antecedents, conditions] = ["antecedents", "conditions"].map((role) => new Set(ways.flatMap((edge) => edge[role])));
  // At the end the best parse has the colours to itself.
  const isOutcome = scope === "goal" && chosen === undefined && items.some(({ best }) => best);
  buttons.forEach((button, item) => {
    const { helper, dropped, best, lost } = items[item];
    button.className = classNames({
      item: true,
      unseen: !isShown(item),
      helper,
      dropped,
      best: best && step === LAST,
      lost: lost && step === LAST,
      antecedent: !isOutcome && antecedents.has(item),
      condition: !isOutcome && conditions.has(item),
      current: !isOutcome && !dropped && inFocus.includes(item),
      chosen: item === chosen,
    });
    const state = isShown(item) ? states[item] : { text: "", value: null };
    if (data.hasValues) button.lastChild.textContent = state.text;
    button.dataset.value = JSON.stringify(state.value);
  });
  cells.forEach((cell) => cell.node.classList.toggle("here", inFocus.length > 0 && cell.key === cellOf(inFocus.at(-1))));
  if (!byId("open-cell").hidden) drawOverview();
}

// The panel

// The lines of a list, with a button in place of those past `most`.
function capped(all, most, line) {
  if (all.length <= most) return all.map(line);
  const more = element("li", { className: "more" }, element("button", { type: "button" }, most ? `and ${all.length - most} more` : `show ${all.length}`));
  more.firstChild.addEventListener("click", () => {
    const rest = all.slice(most).map(line);
    more.replaceWith(...rest);
    Object.assign(rest[0], { tabIndex: -1 }).focus({ preventScroll: true });
  });
  return [...all.slice(0, most).map(line), more];
}

function wayLine(edge, ...lead) {
  const { antecedents, conditions, inference, rule, item, word } = edge;
  const { span, kind } = items[item];
  const from = antecedents.length ? ` from ${antecedents.map(named).join(" + ")}` : "";
  const given = conditions.length ? ` given ${conditions.map(named).join(" and ")}` : "";
  const isWord = !from && !given && !rule && !kind && span[0] < span[1];
  const words = isWord ? ` for “${word ?? phrase({ start: span[0], end: span[1] })}”` : "";
  const factors = [edge.weight, ...antecedents.map((antecedent) => states[antecedent].text)];
  const [, product] = states[item].ways.find(([number]) => edges[number] === edge);
  const arithmetic = antecedents.length ? `${factors.join(` ${semiring.times} `)} = ${product}` : product;
  const parts = [...lead, rule && element("b", {}, rule), element("span", {}, inference + from + given + words), data.hasValues && element("code", {}, arithmetic)];
  return element("li", {}, ...parts.filter(Boolean).flatMap((part) => [part, " "]));
}

function wayList(item, most) {
  const { ways, text } = states[item];
  const lines = capped(waysOf(item), most, (edge) => wayLine(edge));
  if (ways.length > 1 && semiring.has_best) {
    lines[0].classList.add("winner");
    lines[0].append(element("span", { className: "mark" }, "✓ best"));
  }
  if (ways.length > 1 && data.hasValues) {
    const terms = [...ways.slice(0, TERMS_SHOWN).map(([, product]) => product), ...(ways.length > TERMS_SHOWN ? ["…"] : [])];
    const total = semiring.plus === "max" ? `max(${terms.join(", ")})` : terms.join(` ${semiring.plus} `);
    lines.push(element("li", { className: "total" }, element("code", {}, `${total} = ${text}`)));
  }
  return element("ul", { className: "ways" }, ...lines);
}

const hasEstimates = steps.some(({ changes }) => Object.values(changes).some(({ priority }) => priority?.estimate));
const PRIORITY = hasEstimates ? "priority, weight × estimate" : "priority, its weight";
const priorityText = ({ text, priority }) => (priority.estimate ? `${text} × ${priority.estimate} = ${priority.text}` : text);

// Folded, an explanation is one line that opens.
function explanation(item, heading, { ways, isFolded }) {
  const { dropped } = items[item];
  const parts = [wayList(item, ways)];
  if (dropped) parts.push(paragraph(`It is ${dropped}.`, "reason"));
  else if (states[item].priority) parts.push(paragraph(`Taken with the highest ${PRIORITY}: ${priorityText(statesAt(item)[item])}`, "priority"));
  if (!isFolded) return element("article", {}, element("h2", {}, heading), ...parts);
  const how = dropped ? "dropped" : `by ${[...new Set(waysOf(item).map(({ inference }) => inference))].join(", ")}`;
  return element("details", {}, element("summary", {}, element("b", {}, heading), ` ${how}`), ...parts);
}

// What the reader needs to know of these items: what a helper is, and what a merit is.
function glossary(about) {
  const merits = about.some((item) => items[item].dropped?.includes("merit")) ? data.merits : [];
  const helpers = new Set(about.map((item) => items[item].helper).filter(Boolean));
  return [...helpers, ...merits].map((text) => paragraph(text, "help"));
}

function introduction() {
  const sets = data.hasSets ? " A cell is the set of the items that end at one position, each after the position where it starts." : "";
  const keys = phone.matches ? "Touch an item" : "Use ← and → for an item, and add Shift for a cell. Click an item";
  return [element("h2", {}, "The chart is empty"), paragraph(`${keys} to see its trees.${sets}`, "help"), ...glossary(numbers)];
}

function waiting() {
  const isNext = (item) => item === step && step < LAST;
  const queue = numbers.filter((item) => item in states && !isInChart(item) && !items[item].dropped);
  return queue.sort((a, b) => isNext(b) - isNext(a) || states[b].priority?.log - states[a].priority?.log || a - b);
}

function whyNothingWins() {
  const [first] = waiting();
  if (first === undefined) return [];
  const bound = hasEstimates ? "An estimate is never too low" : "No step weighs more than 1";
  return [
    `Nothing that waits can win. ${bound}, so a parse weighs at most the priority of any item in it.` +
      ` The highest that waits is ${states[first].priority.text}, of ${named(first)}, which does not beat the goal's.`,
  ];
}

function verdict() {
  const goal = data.goalName === "goal" ? "The goal" : `The goal ${data.goalName}`;
  if (!isProved()) return [`${goal} is not proved.`, ...data.outcome];
  const { text, priority } = states[data.goal];
  const value = data.hasValues ? `, with the value ${text}${semiring.meaning && `: ${semiring.meaning}`}` : "";
  return [`${goal} is proved${value}.`, ...(priority ? whyNothingWins() : []), ...data.outcome];
}

// What follows from the item that enters, or from a whole cell for other cells.
function drawFollows(about, most) {
  const isCell = scope === "cell" && step > 0;
  const taken = !step ? [0] : scope === "goal" ? [] : entering().map((item) => item + 1);
  const follows = taken.flatMap(foundAt).filter((edge) => !isCell || !about.includes(edge.item));
  const before = statesAt((taken[0] ?? 0) - 1);
  const fate = ({ item }) => {
    if (items[item].dropped) return `is ${items[item].dropped}`;
    if (!(item in before)) return "goes on the agenda";
    const isChanged = data.hasValues && before[item].text !== states[item].text;
    return `has another way${isChanged ? `, and goes from ${before[item].text} to ${states[item].text}` : ""}`;
  };
  const line = (edge) => wayLine(edge, element("div", { className: items[edge.item].dropped ? "fate reason" : "fate" }, `${named(edge.item)} ${fate(edge)}`));
  const heading = `${follows.length ? "What" : "Nothing"} follows from ${isCell ? "the cell" : "it"}`;
  byId("follows-heading").textContent = !step ? "The axioms" : taken.length ? heading : "";
  byId("follows").replaceChildren(...capped(follows, most, line));
}

function drawAgenda(most) {
  const queue = waiting();
  const fresh = new Set(foundAt(step).map((edge) => edge.item));
  const value = (state) => (state.priority ? priorityText(state) : data.hasValues ? state.text : "");
  const line = (item) => element("li", { className: fresh.has(item) ? "new" : "" }, ...unbroken(`${named(item)} ${value(states[item])}`.trim()));
  const order = states[queue[0]]?.priority ? `, by weight${hasEstimates ? " × estimate" : ""}` : "";
  byId("agenda-heading").textContent = queue.length ? `Agenda: ${queue.length} waiting${order}` : "The agenda is empty";
  byId("agenda").replaceChildren(...capped(queue, most, line));
}

function drawStep(density) {
  const about = explained();
  const heading = (item) => (scope === "item" ? `${named(item)} enters the chart` : named(item));
  const explanations = about.map((item) => explanation(item, heading(item), { ways: density.ways, isFolded: density.isFolded && about.length > 1 }));
  byId("verdict").replaceChildren(...(step === LAST ? verdict().map((text) => paragraph(text)) : []));
  byId("entering").replaceChildren(...(step ? [...explanations, ...glossary(about)] : introduction()));
  drawFollows(about, density.follows);
  drawAgenda(density.agenda);
}

function drawChosen(density) {
  byId("chosen").replaceChildren(explanation(chosen, "How it is built", { ways: density.ways }), ...glossary([chosen]));
}

function drawPanel() {
  const panel = byId("panel");
  byId("trees").hidden = chosen === undefined;
  byId("step").hidden = chosen !== undefined;
  if (chosen !== undefined) {
    trees = forestOf(chosen);
    showTree(0);
  }
  for (const density of DENSITIES) {
    panel.style.fontSize = `${density.size}px`;
    (chosen === undefined ? drawStep : drawChosen)(density);
    if (panel.scrollHeight <= panel.clientHeight) break;
  }
  panel.scrollTop = 0;
}

// The trees

// The forest beneath an item, from the ways that have been found so far. A rule set that has no constituents
// has its proofs drawn in place of trees.
function forestOf(goal) {
  const hasTrees = items.some(({ label }) => label !== null);
  const [words, arcs] = [[...data.words], []];
  // In a lattice a span does not tell the word, so each arc that is taken becomes a leaf of its own.
  const leaf = (word) => {
    arcs.push([null, words.length, words.push(word), true, [[0]]]);
    return items.length + arcs.length - 1;
  };
  const hyperedge = ({ logweight, antecedents, word }) => [logweight, ...(word ? [leaf(word)] : antecedents)];
  const rows = items.map(({ name, label, span, isConstituent }, item) => {
    const ways = item in states ? waysOf(item).map(hyperedge) : [];
    const isWord = !hasTrees && span?.[1] - span?.[0] === 1;
    return [label ?? (item === goal || !hasTrees ? name : null), ...(span ?? [0, 0]), isConstituent || isWord, ways];
  });
  return new Forest({ words, items: [...rows, ...arcs], goal }, []);
}

function showTree(wanted) {
  const parse = trees.parse(wanted);
  if (!parse && wanted !== 0) return;
  rank = wanted;
  const count = trees.count();
  byId("trees-heading").textContent = `${named(chosen)}: tree ${rank + 1} of ${count === Infinity ? "infinitely many" : count.toLocaleString("en-US")}`;
  byId("weight").textContent = parse ? `weight ${probability(parse.logprob)}` : "";
  byId("previous").setAttribute("aria-disabled", rank === 0);
  byId("next").setAttribute("aria-disabled", !trees.parse(rank + 1));
  if (!parse) return byId("tree").replaceChildren("A cycle weighs more than 1, so there is no best tree.");
  drawTree(parse.tree, ({ label }) => element("span", {}, label));
  const canvas = byId("tree").firstChild;
  canvas.style.zoom = Math.max(LEAST_ZOOM, Math.min(1, (byId("tree").clientWidth - 8) / canvas.offsetWidth));
}

function choose(item) {
  const earlier = chosen;
  chosen = item === chosen ? undefined : item;
  drawChart();
  drawPanel();
  if (chosen !== undefined) byId("trees").scrollIntoView({ block: "nearest" });
  else buttons[earlier]?.focus();
}

// Moving

function go(wanted, wantedScope) {
  step = Math.min(Math.max(wanted, 0), LAST);
  [scope, states, chosen] = [wantedScope, statesAt(step), undefined];
  openCell = step ? cells.get(cellOf(explained().at(-1))) : undefined;
  byId("slider").value = step;
  byId("position").textContent = `Step ${step} of ${LAST}`;
  for (const id of ["first", "back-cell", "back"]) byId(id).setAttribute("aria-disabled", step === 0);
  for (const id of ["last", "forward-cell", "forward"]) byId(id).setAttribute("aria-disabled", step === LAST);
  drawChart();
  drawPanel();
}

function drawKey() {
  const meaning = semiring.meaning && `: an item's value is ${semiring.meaning}`;
  byId("semiring").textContent = `Semiring ${semiring.name}${meaning}.${data.isPruned ? " The search is pruned." : ""}`;
  const hide = (role, isUsed) => (byId("key").querySelector(`.${role}`).hidden = !isUsed);
  for (const role of ["helper", "dropped", "best"]) hide(role, items.some((item) => item[role]));
  hide("condition", edges.some((edge) => edge.conditions.length));
}

function fit() {
  fitChart();
  drawChart();
  drawPanel();
}

const moves = {
  first: () => go(0, "item"),
  "back-cell": () => go(cellStop(-1), "cell"),
  back: () => go(step - 1, "item"),
  forward: () => go(step + 1, "item"),
  "forward-cell": () => go(cellStop(1), "cell"),
  last: () => go(LAST, "goal"),
};
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", move);
byId("slider").max = LAST;
byId("slider").addEventListener("input", (event) => go(Number(event.target.value), "item"));
byId("previous").addEventListener("click", () => showTree(rank - 1));
byId("next").addEventListener("click", () => showTree(rank + 1));
byId("close").addEventListener("click", () => choose(undefined));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return choose(undefined);
  const byCell = event.shiftKey ? "-cell" : "";
  const move = { ArrowLeft: `back${byCell}`, ArrowRight: `forward${byCell}`, PageUp: "back", PageDown: "forward", Home: "first", End: "last" }[event.key];
  if (!move || event.altKey || event.metaKey || event.ctrlKey) return;
  event.preventDefault();
  moves[move]();
});
// A phone's height changes whenever its address bar slides away, and that must not close what has been opened.
let fittedWidth = innerWidth;
window.addEventListener("resize", () => {
  if (!phone.matches || innerWidth !== fittedWidth) fit();
  fittedWidth = innerWidth;
});
drawKey();
makeCells();
buttons.forEach((button) => (button.className = "item"));
fitChart();
go(0, "item");
