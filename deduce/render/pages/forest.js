// The parses that meet some constraints: their number, posteriors and trees.
//
// An item is [label or null, start, end, isConstituent, hyperedges], and a hyperedge is
// [log weight, ...antecedents]. A constraint is {label, start, end, required}.

const MOST_ROUNDS = 500;

const bracketKey = ({ label, start, end }) => `${start} ${end} ${label}`;

function logAdd(a, b) {
  const high = Math.max(a, b);
  return Number.isFinite(high) ? high + Math.log1p(Math.exp(Math.min(a, b) - high)) : high;
}

class Forest {
  constructor(data, constraints) {
    this.words = data.words;
    this.nodes = [];
    if (data.goal !== null) this.build(data, constraints);
    this.queue = [];
    this.found = [];
  }

  // A node is an item, and on a required span also the labels still to come beneath it.
  build({ items, goal }, constraints) {
    const forbidden = new Set(constraints.filter((c) => !c.required).map(bracketKey));
    const required = constraints.filter((c) => c.required);
    const labelsOn = (start, end) => required.filter((c) => c.start === start && c.end === end).map((c) => c.label);
    const byKey = new Map();
    const all = [];
    const nodeOf = (item, inherited) => {
      const [label, start, end, isConstituent] = items[item];
      const needs = (inherited ?? labelsOn(start, end)).filter((need) => need !== label);
      const key = `${item} ${needs.join(" ")}`;
      if (!byKey.has(key)) {
        byKey.set(key, { item, label, start, end, isConstituent, needs, edges: [], uses: [] });
        all.push(byKey.get(key));
      }
      return byKey.get(key);
    };
    this.goal = nodeOf(goal);
    for (const node of all) {
      const { start, end } = node;
      const crosses = (c) => (start < c.start && c.start < end && end < c.end) || (c.start < start && start < c.end && c.end < end);
      if (required.some(crosses) || (node.label !== null && forbidden.has(bracketKey(node)))) continue;
      const sameSpan = (item) => items[item][1] === start && items[item][2] === end;
      for (const [weight, ...antecedents] of items[node.item][4]) {
        if (node.needs.length && !antecedents.some(sameSpan)) continue;
        const below = antecedents.map((item) => nodeOf(item, sameSpan(item) ? node.needs : undefined));
        const edge = { node, weight, below, missing: below.length };
        node.edges.push(edge);
        below.forEach((child) => child.uses.push(edge));
      }
    }
    this.trim(all);
  }

  // Keep the nodes that can be built and that lead to the goal, antecedents first.
  trim(all) {
    const ready = all.flatMap((node) => node.edges.filter((edge) => !edge.missing));
    for (const { node } of ready) {
      if (!node.alive) node.uses.forEach((edge) => --edge.missing || ready.push(edge));
      node.alive = true;
    }
    const stack = this.goal.alive ? [this.goal] : [];
    while (stack.length) {
      const node = stack.at(-1);
      if (node.state) {
        if (node.state === "open") this.nodes.push(node);
        stack.pop().state = "closed";
        continue;
      }
      node.state = "open";
      node.edges = node.edges.filter((edge) => !edge.missing);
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
      const uses = node.uses.filter((edge) => !edge.missing && edge.node.state);
      const shares = uses.map((edge) => edge.node.outside + through(edge) - node.inside);
      return update(node, "outside", shares.reduce(logAdd, node === this.goal ? 0 : -Infinity));
    };
    const largest = (changes) => changes.reduce((a, b) => Math.max(a, b), 0);
    const topDown = [...this.nodes].reverse();
    const known =
      this.settle(() => largest(this.nodes.map(inside))) &&
      Number.isFinite(this.goal?.inside) &&
      this.settle(() => largest(topDown.map(outside)));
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
        if (node.isConstituent && !edge.below.length) {
          tree.children.push(...this.words.slice(node.start, node.end).map((word) => ({ word })));
        }
        stack.push(...edge.below.map((child) => [child, tree]).reverse());
      }
      this.found.push({ tree: root.children[0], logprob: this.goal.best - loss });
    }
    return this.found[rank];
  }
}
