// Stepping through a deduction. Items are numbered in the order in which they enter the chart, so step s is that of
// item s - 1. Step 0 puts the axioms on the agenda. All that is shown follows from the step, never from the way there.

const AGENDA_SHOWN = 12;
const WAYS_SHOWN = 8;
const LEAST_ZOOM = 0.72;

const { items, edges, steps } = data;
const LAST = steps.length - 1;
const buttons = [];
const cells = new Map();
let step, states, chosen, trees, rank;

const cellOf = (item) => String(items[item].span);
const isInChart = (item) => item < step;
const foundAt = (at) => edges.slice(...steps[at].found);
const waysOf = (item) => Object.keys(states[item].products).map((number) => edges[number]);
const named = (item) => (items[item].span ? `${items[item].name} [${items[item].span}]` : items[item].name);
const valued = (name, state) => (data.hasValues ? `${name} ${state.text}` : name);

function statesAt(at) {
  return Object.assign({}, ...steps.slice(0, at + 1).map(({ changes }) => changes));
}

// Every item has its place from the start, so that the triangle keeps its shape as it fills.
function layOut() {
  const least = items.some(({ span }) => span && span[0] === span[1]) ? 0 : 1;
  const ends = Array.from({ length: data.words.length + 1 - least }, (_, at) => at + least);
  const rows = ends.map((_, start) => {
    const cell = (end) => {
      if (end - start < least) return element("td");
      cells.set(`${start},${end}`, element("td", { className: "span" }, element("small", {}, `[${start},${end}]`)));
      return cells.get(`${start},${end}`);
    };
    return element("tr", {}, ...ends.map(cell));
  });
  const heading = element("tr", {}, ...ends.map((end) => element("th", { scope: "col" }, data.words[end - 1] ?? "")));
  byId("chart").append(heading, ...rows);
  byId("chart").style.setProperty("--columns", ends.length);
  items.forEach(({ full, dropped }, item) => {
    if (item >= LAST && !dropped) return;
    buttons[item] = element("button", { type: "button", title: full, onclick: () => choose(item) });
    buttons[item].dataset.item = item;
    (cells.get(cellOf(item)) ?? byId("unplaced")).append(buttons[item]);
  });
  edges.forEach((edge, number) => (edge.number = number));
  byId("condition-key").hidden = !edges.some((edge) => edge.conditions.length);
  byId("slider").max = LAST;
}

function drawChart() {
  const ways = step ? waysOf(step - 1) : [];
  const isAmong = (role, item) => ways.some((edge) => edge[role].includes(item));
  const final = statesAt(LAST);
  buttons.forEach((button, item) => {
    const { name, label, dropped, best } = items[item];
    const isShown = dropped ? item in states : isInChart(item);
    const state = isShown ? states[item] : final[item];
    const classes = {
      item: true,
      unseen: !isShown,
      helper: label === null,
      long: name.length > 16,
      dropped,
      best: best && step === LAST,
      antecedent: isAmong("antecedents", item),
      condition: isAmong("conditions", item),
      current: item === step - 1,
      chosen: item === chosen,
    };
    button.className = Object.keys(classes).filter((own) => classes[own]).join(" ");
    button.replaceChildren(name, ...(data.hasValues ? [" ", element("span", {}, state.text)] : []));
    button.dataset.value = JSON.stringify(state.value);
  });
  cells.forEach((cell, span) => cell.classList.toggle("here", step > 0 && span === cellOf(step - 1)));
}

function wayLine(edge, ...lead) {
  const { antecedents, conditions, inference, rule, item, number } = edge;
  const from = antecedents.length ? ` from ${antecedents.map(named).join(" + ")}` : "";
  const given = conditions.length ? ` given ${conditions.map(named).join(" and ")}` : "";
  const words = !from && !given && !rule && items[item].span ? ` for “${phrase({ start: items[item].span[0], end: items[item].span[1] }) || "ε"}”` : "";
  const factors = [edge.weight, ...antecedents.map((antecedent) => states[antecedent].text)];
  const arithmetic = `${antecedents.length ? `${factors.join(` ${data.times} `)} = ` : ""}${states[item].products[number]}`;
  const parts = [...lead, rule && element("b", {}, rule), element("span", {}, inference + from + given + words)];
  return element("li", {}, ...parts.filter(Boolean), ...(data.hasValues ? [element("code", {}, arithmetic)] : []));
}

const capped = (lines, most, className = "total") =>
  lines.length > most ? [...lines.slice(0, most), element("li", { className }, `and ${lines.length - most} more`)] : lines;

function wayLines(item) {
  const { winner, products, text } = states[item];
  const ways = waysOf(item).sort((a, b) => (b.number === winner) - (a.number === winner));
  const lines = capped(ways.map((edge) => wayLine(edge)), WAYS_SHOWN);
  if (ways.length === 1) return lines;
  lines[0].classList.add("winner");
  lines[0].lastChild.append("  ✓ best");
  const terms = ways.slice(0, WAYS_SHOWN).map((edge) => products[edge.number]).concat(ways.length > WAYS_SHOWN ? ["…"] : []);
  const total = data.plus === "max" ? `max(${terms.join(", ")})` : terms.join(` ${data.plus} `);
  return data.hasValues ? [...lines, element("li", { className: "total" }, element("code", {}, `${total} = ${text}`))] : lines;
}

function drawStep() {
  const before = step ? statesAt(step - 1) : {};
  const fate = (item) => {
    if (items[item].dropped) return "is dropped";
    if (!(item in before)) return "goes on the agenda";
    const change = data.hasValues && before[item].text !== states[item].text ? `, and goes from ${before[item].text} to ${states[item].text}` : "";
    return `has another way${change}`;
  };
  const follows = foundAt(step).map((edge) => wayLine(edge, element("span", {}, `${named(edge.item)} ${fate(edge.item)}`)));
  const verdict = data.goal !== null && isInChart(data.goal) ? "The goal is proved." : "The goal is not proved.";
  byId("entering").textContent = step ? `${named(step - 1)} enters the chart` : "The chart is empty";
  byId("ways").replaceChildren(...(step ? wayLines(step - 1) : []));
  byId("follows-heading").textContent = !step ? "The axioms" : follows.length ? "What follows from it" : "Nothing follows from it";
  byId("follows").replaceChildren(...capped(follows, WAYS_SHOWN), ...(step === LAST ? [element("li", { className: "total" }, verdict)] : []));
}

function drawAgenda() {
  const waiting = Object.keys(states).map(Number).filter((item) => !isInChart(item) && !items[item].dropped);
  const isNext = (item) => item === step && step < LAST;
  waiting.sort((a, b) => isNext(b) - isNext(a) || states[b].priority - states[a].priority || a - b);
  const fresh = new Set(foundAt(step).map((edge) => edge.item));
  const lines = waiting.map((item) =>
    element("li", { className: fresh.has(item) ? "new" : "" }, `${valued(named(item), states[item])} ${states[item].estimate ?? ""}`.trim()),
  );
  const order = waiting.some((item) => states[item].estimate) ? ", by weight × estimate" : "";
  byId("agenda-heading").textContent = waiting.length ? `Agenda: ${waiting.length} waiting${order}` : "The agenda is empty";
  byId("agenda").replaceChildren(...capped(lines, AGENDA_SHOWN, "more"));
}

// The forest beneath an item, from the ways that have been found so far. A rule set that has no constituents
// has its proofs drawn in place of trees.
function forestOf(goal) {
  const hasTrees = items.some(({ isConstituent }) => isConstituent);
  const rows = items.map(({ name, label, span, isConstituent }, item) => {
    const ways = item in states ? waysOf(item).map((edge) => [edge.logweight, ...edge.antecedents]) : [];
    const isWord = !hasTrees && span?.[1] - span?.[0] === 1;
    return [label ?? (item === goal || !hasTrees ? name : null), ...(span ?? [0, 0]), isConstituent || isWord, ways];
  });
  return new Forest({ words: data.words, items: rows, goal }, []);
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
  if (parse) drawTree(parse.tree, ({ label }) => element("span", {}, label));
  else byId("tree").textContent = "A cycle weighs more than 1, so there is no best tree.";
}

function drawChosen() {
  byId("trees").hidden = chosen === undefined || !(items[chosen].dropped ? chosen in states : isInChart(chosen));
  if (byId("trees").hidden) return;
  trees = forestOf(chosen);
  byId("all-ways").replaceChildren(...wayLines(chosen));
  showTree(0);
}

function choose(item) {
  const earlier = chosen;
  chosen = item === chosen ? undefined : item;
  go(step);
  if (chosen !== undefined) byId("trees").scrollIntoView({ block: "nearest" });
  else buttons[earlier]?.focus();
}

// A large chart shrinks, as far as it stays legible.
function fit() {
  const [chart, view] = [byId("chart"), byId("chart").parentElement];
  chart.style.zoom = 1;
  const room = Math.min((view.clientWidth - 8) / chart.offsetWidth, (view.clientHeight - 14) / chart.offsetHeight);
  chart.style.zoom = room > 0.97 ? 1 : Math.max(room, LEAST_ZOOM);
}

// What still does not fit scrolls to where the work is.
function followWork() {
  const view = byId("chart").parentElement;
  if (!step || !view.contains(buttons[step - 1])) return view.scrollTo(0, 0);
  const [own, frame] = [buttons[step - 1], view].map((box) => box.getBoundingClientRect());
  const across = own.left < frame.left || own.right > frame.right ? own.left + own.right - frame.left - frame.right : 0;
  const down = own.top < frame.top + 30 || own.bottom > frame.bottom ? own.top + own.bottom - frame.top - frame.bottom : 0;
  view.scrollBy(across / 2, down / 2);
}

function go(wanted) {
  const earlier = step;
  step = Math.min(Math.max(wanted, 0), LAST);
  states = statesAt(step);
  byId("slider").value = step;
  byId("position").textContent = `Step ${step} of ${LAST}`;
  for (const id of ["first", "back-cell", "back"]) byId(id).setAttribute("aria-disabled", step === 0);
  for (const id of ["last", "forward-cell", "forward"]) byId(id).setAttribute("aria-disabled", step === LAST);
  [drawChart, drawStep, drawAgenda, drawChosen].forEach((draw) => draw());
  if (step !== earlier) followWork();
}

// A step by cell ends where the next item belongs to another cell.
function cellStop(direction) {
  let at = step + direction;
  while (0 < at && at < LAST && cellOf(at - 1) === cellOf(at)) at += direction;
  return at;
}

const moves = {
  first: () => 0,
  "back-cell": () => cellStop(-1),
  back: () => step - 1,
  forward: () => step + 1,
  "forward-cell": () => cellStop(1),
  last: () => LAST,
};
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", () => go(move()));
byId("slider").addEventListener("input", (event) => go(Number(event.target.value)));
byId("previous").addEventListener("click", () => showTree(rank - 1));
byId("next").addEventListener("click", () => showTree(rank + 1));
byId("close").addEventListener("click", () => choose(undefined));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return choose(undefined);
  const byCell = event.shiftKey ? "-cell" : "";
  const move = { ArrowLeft: `back${byCell}`, ArrowRight: `forward${byCell}`, PageUp: "back", PageDown: "forward", Home: "first", End: "last" }[event.key];
  if (!move || event.altKey || event.metaKey || event.ctrlKey) return;
  event.preventDefault();
  go(moves[move]());
});
window.addEventListener("resize", fit);
layOut();
go(0);
fit();
