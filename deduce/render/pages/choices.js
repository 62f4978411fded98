// Where the parses of a forest differ, and how to say so. The choices are those of `deduce ambiguity`.

const MOST_WAYS = 400000;
const FEWEST_ROWS = 12;
const MOST_DIFFERENCES = 4;

// The labelled spans that can be built in several ways, most consequential first. `forest.brackets()` must have run.
function choicesOf(forest) {
  const most = Math.max(FEWEST_ROWS, MOST_WAYS / forest.nodes.reduce((sum, node) => sum + node.edges.length, 0));
  const logOf = (value) => (forest.isWeighed ? value : 0);
  const add = (rows, row, log, children) => rows.set(row, { children, log: logAdd(rows.get(row)?.log ?? -Infinity, log) });
  const hidden = new Map();
  const choices = new Map();

  function rowsOf(node) {
    const rows = new Map();
    for (const edge of node.edges) {
      const leaves = edge.below.length ? [] : leavesOf(node);
      let begun = [[rowOf(...leaves), { log: logOf(edge.weight), children: leaves }]];
      for (const child of edge.below) {
        const endings = child.label === null ? (hidden.get(child) ?? []) : [[rowOf(child), { log: logOf(child.inside), children: [child] }]];
        begun = begun.flatMap(([a, x]) => endings.map(([b, y]) => [a + b, { log: x.log + y.log, children: [...x.children, ...y.children] }]));
      }
      for (const [row, { log, children }] of begun) add(rows, row, log, children);
    }
    return [...rows].sort((a, b) => b[1].log - a[1].log).slice(0, most);
  }

  // In a cycle of hidden items, the rows of those that come later are there only the second time.
  if (forest.cyclic) forest.nodes.forEach((node) => node.label === null && hidden.set(node, rowsOf(node)));
  for (const node of forest.nodes) {
    if (node.label === null && !node.isGoal) {
      hidden.set(node, rowsOf(node));
      continue;
    }
    const bracket = { label: node.label ?? data.rootLabel, start: node.start, end: node.end };
    if (!choices.has(bracketKey(bracket))) choices.set(bracketKey(bracket), { bracket, rows: new Map() });
    const context = logOf(node.outside - forest.goal.inside);
    for (const [row, { log, children }] of rowsOf(node)) add(choices.get(bracketKey(bracket)).rows, row, log + context, children);
  }
  const open = [...choices.values()].filter(({ rows }) => rows.size > 1).map(({ bracket, rows }) => {
    const alternatives = [...rows].map(([row, { log, children }]) => ({ row, children, share: forest.isWeighed ? Math.exp(log) : null }));
    alternatives.sort((a, b) => b.share - a.share);
    return { bracket, alternatives, stake: alternatives.slice(1).reduce((sum, own) => sum + own.share, 0) };
  });
  const width = ({ bracket }) => bracket.end - bracket.start;
  return open.sort((a, b) => Math.round(1e9 * (b.stake - a.stake)) || width(a) - width(b) || a.bracket.start - b.bracket.start);
}

// A rule set that has no constituents shows its items, which have no words of their own.
const hasSpans = () => data.items.some(([label, start, end]) => label !== null && start < end);

function phraseText(child) {
  const words = child.word ?? (phrase(child) || "ε");
  return !child.label ? words : hasSpans() ? `[${child.label} ${words}]` : child.label;
}

const rowText = (children) => children.map(phraseText).join(" ") || "ε";

function questionOf({ bracket, alternatives }) {
  if (!hasSpans()) return bracket.label;
  const lasts = alternatives.slice(0, 2).flatMap(({ children }) => (children.length > 1 ? [children.at(-1)] : []));
  const [longer, shorter] = lasts.sort((a, b) => a.start - b.start);
  const question = shorter && longer.start < shorter.start && shorter.start < shorter.end ? `: where does “${phrase(shorter)}” attach?` : "";
  return `${bracket.label} over ${bracket.start}-${bracket.end}, “${phrase(bracket)}”${question}`;
}

function nodesOf(tree) {
  const nodes = [tree];
  for (const node of nodes) nodes.push(...node.children.filter((child) => child.children));
  return nodes;
}

// How a tree differs from the first. A phrase whose words stand twice in the sentence gets its position.
function differenceOf(tree, first) {
  const isRepeated = ({ start, end }) => {
    const own = JSON.stringify(data.words.slice(start, end));
    return data.words.some((_, at) => at !== start && JSON.stringify(data.words.slice(at, at + end - start)) === own);
  };
  const side = (name, one, other) => {
    const known = new Set(nodesOf(other).map(bracketKey));
    const only = nodesOf(one).filter((node) => !known.has(bracketKey(node)));
    only.sort((a, b) => b.end - b.start - (a.end - a.start) || a.start - b.start);
    const shown = only.slice(0, MOST_DIFFERENCES).map((node) => phraseText(node) + (hasSpans() && isRepeated(node) ? `:${node.start}-${node.end}` : ""));
    return shown.length ? [`${name} ${shown.join(" ")}${only.length > shown.length ? ` and ${only.length - shown.length} more` : ""}`] : [];
  };
  return [...side("with", tree, first), ...side("without", first, tree)].join(", ") || "with the same brackets";
}
