// The parses that meet some constraints: their number, posteriors and trees.
//
// An item is [label or null, start, end, leaves, hyperedges], and a hyperedge is [log weight, ...antecedents].
// `leaves` says whether a step with no antecedents takes the words of its span, or it is the text of a lattice's word.
// A constraint is {label, start, end, required}. With a `row`, the span must be built of just those children, and
// with `only` too, any other node with that label and span must have a row that is also asked for.

const MOST_ROUNDS = 500;

const bracketKey = ({ label, start, end }) => `${start} ${end} ${label}`;
// A row of children as one text, so that rows join and compare as texts do. A word has the label "".
const rowOf = (...children) => children.map((child) => `\t${bracketKey(child)}\n`).join("");

function logAdd(a, b) {
  const high = Math.max(a, b);
  return Number.isFinite(high) ? high + Math.log1p(Math.exp(Math.min(a, b) - high)) : high;
}

// What a step with no antecedents adds to its parent's row.
function leavesOf({ start, end, leaves }) {
  return leaves && start < end ? [{ label: "", start, end, ...(leaves === true ? {} : { word: leaves }) }] : [];
}

// The state of a step, from those of its antecedents, or null if no parse that meets the constraints has it.
// `met` has a bit for each requirement that is met beneath. `row` has its children, if a constraint could want them.
function stateMachine(constraints, rootLabel) {
  const required = constraints.filter((own) => own.required);
  const forbidden = new Set(constraints.filter((own) => !own.required).map(bracketKey));
  const rows = required.flatMap((own) => own.row ?? []);
  const bit = (at) => 1n << BigInt(at);

  function over(node, { met, row }) {
    const { start, end } = node;
    const key = bracketKey(node);
    const here = required.filter((own) => bracketKey(own) === key);
    if (forbidden.has(key) || (here.some((own) => own.only) && !here.some((own) => own.row === row))) return null;
    for (const [at, own] of required.entries()) {
      if (here.includes(own) && (own.row ?? row) === row) met |= bit(at);
      const overlaps = own.start < own.end && start < own.end && own.start < end && start < end;
      const isAbove = own.start <= start && end <= own.end;
      if (overlaps && !isAbove && !(met & bit(at))) return null;
    }
    return { met, row: rowOf(node) };
  }

  return function stateOf(node, below) {
    const parts = below.length ? below.map((child) => child.row) : [rowOf(...leavesOf(node))];
    const joined = { met: below.reduce((met, child) => met | child.met, 0n), row: parts.includes(null) ? null : parts.join("") };
    const state = node.isGoal ? over({ ...node, label: rootLabel }, joined) : node.label === null ? joined : over(node, joined);
    if (!state || node.isGoal) return state?.met === bit(required.length) - 1n ? { met: 0n, row: null } : null;
    return rows.some((own) => own.includes(state.row)) ? state : { ...state, row: null };
  };
}

class Forest {
  constructor(data, constraints) {
    this.words = data.words;
    this.nodes = [];
    if (data.goal !== null) this.build(data, constraints);
    this.queue = [];
    this.found = [];
  }

  // A node is an item in one state. They are built from the bottom up, as a chart is, with one more above the goal.
  build({ items, goal, words, rootLabel }, constraints) {
    const stateOf = stateMachine(constraints, rootLabel);
    const table = [...items, [null, 0, words.length, false, [[0, goal]]]];
    const places = table.map(([label, start, end, leaves], item) => ({ item, label, start, end, leaves, isGoal: item === items.length }));
    const [done, byState, usesOf] = [table.map(() => []), table.map(() => new Map()), table.map(() => [])];
    const all = [];
    const add = (item, way, below) => {
      const state = stateOf(places[item], below);
      if (!state) return;
      const key = `${state.met} ${state.row}`;
      if (!byState[item].has(key)) {
        byState[item].set(key, { ...places[item], ...state, edges: [], uses: [] });
        all.push(byState[item].get(key));
      }
      const edge = { node: byState[item].get(key), weight: table[item][4][way][0], way, below };
      edge.node.edges.push(edge);
      below.forEach((child) => child.uses.push(edge));
    };
    table.forEach(([, , , , ways], item) =>
      ways.forEach(([, ...antecedents], way) => {
        antecedents.forEach((antecedent, at) => usesOf[antecedent].push({ item, way, at, antecedents }));
        if (!antecedents.length) add(item, way, []);
      }),
    );
    for (const node of all) {
      done[node.item].push(node);
      for (const { item, way, at, antecedents } of usesOf[node.item]) {
        // Where one node fills several places, the first of them is the one that makes the step.
        const choices = antecedents.map((own, place) => (place === at ? [node] : done[own].filter((other) => place > at || other !== node)));
        const rows = choices.reduce((begun, next) => begun.flatMap((row) => next.map((own) => [...row, own])), [[]]);
        rows.forEach((below) => add(item, way, below));
      }
    }
    this.goal = done[items.length][0];
    if (this.goal) this.trim();
  }

  // Keep the nodes that lead to the goal, antecedents first.
  trim() {
    const stack = [this.goal];
    while (stack.length) {
      const node = stack.at(-1);
      if (node.state) {
        if (node.state === "open") this.nodes.push(node);
        stack.pop().state = "closed";
        continue;
      }
      node.state = "open";
      node.edges.sort((a, b) => a.way - b.way);
      for (const child of node.edges.flatMap((edge) => edge.below)) {
        if (child.state === "open") this.cyclic = true;
        if (!child.state) stack.push(child);
      }
    }
  }

  // A BigInt, or Infinity.
  count() {
    if (this.cyclic) return Infinity;
    for (const node of this.nodes) {
      node.count = node.edges.reduce((sum, edge) => sum + edge.below.reduce((p, child) => p * child.count, 1n), 0n);
    }
    return this.nodes.length ? this.goal.count : 0n;
  }

  // Repeat a pass over a cyclic forest until it changes nothing. False if it never stops changing.
  settle(pass) {
    for (let round = 0; round < MOST_ROUNDS; round++) {
      if (!(pass() > 1e-9) || !this.cyclic) return true;
    }
    return false;
  }

  // Each labelled span with its posterior, which is null when the weights diverge.
  brackets() {
    const through = (edge) => edge.below.reduce((sum, child) => sum + child.inside, edge.weight);
    const update = (node, field, value) => {
      const change = value - node[field] || 0;
      node[field] = value;
      return change;
    };
    this.nodes.forEach((node) => (node.inside = node.outside = -Infinity));
    const inside = (node) => update(node, "inside", node.edges.map(through).reduce(logAdd));
    const outside = (node) => {
      const uses = node.uses.filter((edge) => edge.node.state);
      const shares = uses.map((edge) => edge.node.outside + through(edge) - node.inside);
      return update(node, "outside", shares.reduce(logAdd, node === this.goal ? 0 : -Infinity));
    };
    const largest = (changes) => changes.reduce((a, b) => Math.max(a, b), 0);
    const topDown = [...this.nodes].reverse();
    const known =
      this.settle(() => largest(this.nodes.map(inside))) &&
      Number.isFinite(this.goal?.inside) &&
      this.settle(() => largest(topDown.map(outside)));
    this.isWeighed = known;
    const brackets = new Map();
    for (const node of this.nodes.filter(({ label, start, end }) => label !== null && start < end)) {
      const { label, start, end } = node;
      const earlier = brackets.get(bracketKey(node))?.posterior ?? 0;
      const posterior = known ? earlier + Math.exp(node.inside + node.outside - this.goal.inside) : null;
      brackets.set(bracketKey(node), { label, start, end, posterior });
    }
    return brackets;
  }

  // Order each node's hyperedges, best first. Only a strict gain moves the first, so the firsts have no cycle.
  rankEdges() {
    const score = (edge) => edge.below.reduce((sum, child) => sum + child.best, edge.weight);
    this.nodes.forEach((node) => (node.best = -Infinity));
    const bounded = this.settle(() => {
      let gain = 0;
      for (const edge of this.nodes.flatMap((node) => node.edges)) {
        if (score(edge) > edge.node.best) {
          gain = Math.max(gain, score(edge) - edge.node.best);
          Object.assign(edge.node, { best: score(edge), first: edge });
        }
      }
      return gain;
    });
    for (const node of this.nodes) {
      node.edges.forEach((edge) => (edge.loss = node.best - score(edge)));
      node.edges.sort((a, b) => (b === node.first) - (a === node.first) || a.loss - b.loss);
    }
    return bounded;
  }

  // The parse of a rank, or undefined. A parse is the hyperedge taken at each node, in reading order;
  // its successors each take the next hyperedge at its last detour, or make a new detour after that.
  parse(rank) {
    if (!this.found.length && this.nodes.length && this.rankEdges()) this.queue.push({ loss: 0, choices: [] });
    while (this.found.length <= rank && this.queue.length) {
      const next = this.queue.reduce((best, other, i) => (other.loss < this.queue[best].loss ? i : best), 0);
      const [{ loss, choices }] = this.queue.splice(next, 1);
      const root = { children: [] };
      const stack = [[this.goal, root]];
      for (let at = 0; stack.length; at++) {
        const [node, parent] = stack.pop();
        const choice = choices[at] ?? 0;
        const edge = node.edges[choice];
        if (at >= choices.length - 1 && choice + 1 < node.edges.length) {
          const before = Array.from({ length: at }, (_, i) => choices[i] ?? 0);
          this.queue.push({ loss: loss - edge.loss + node.edges[choice + 1].loss, choices: [...before, choice + 1] });
        }
        const tree = node.label === null ? parent : { label: node.label, start: node.start, end: node.end, children: [] };
        if (tree !== parent) parent.children.push(tree);
        for (const leaf of edge.below.length ? [] : leavesOf(node)) {
          tree.children.push(...(leaf.word ? [leaf.word] : this.words.slice(leaf.start, leaf.end)).map((word) => ({ word })));
        }
        stack.push(...edge.below.map((child) => [child, tree]).reverse());
      }
      this.found.push({ tree: root.children[0], logprob: this.goal.best - loss });
    }
    return this.found[rank];
  }
}
