// A tree as brackets, as LaTeX and as SVG. The library has spelled each word and label for the first two.

const spellings = new Map(data.spellings.map(([text, brackets, latex]) => [text, { brackets, latex }]));
const spelled = (text, format) => spellings.get(text)?.[format] ?? text;

// Each node with its depth as it opens, each word, and null where a node closes.
function* walk(tree) {
  const stack = [[tree, 1]];
  while (stack.length) {
    const [node, depth] = stack.pop();
    yield [node, depth];
    if (node?.children) stack.push([null], ...node.children.filter((child) => !child.isEmpty).map((child) => [child, depth + 1]).reverse());
  }
}

function asBrackets(tree) {
  const parts = [...walk(tree)].map(([node]) => (!node ? ")" : node.children ? ` (${spelled(node.label, "brackets")}` : ` ${spelled(node.word, "brackets")}`));
  return parts.join("").slice(1);
}

function asLatex(tree) {
  const parts = [...walk(tree)].map(([node, depth]) => {
    if (!node?.children) return node ? ` [{${spelled(node.word, "latex")}}]` : "]";
    const empty = node.children.every((child) => child.isEmpty) ? " [{$\\varepsilon$}]" : "";
    return `\n${"  ".repeat(depth)}[{${spelled(node.label, "latex")}}${empty}`;
  });
  return `\\begin{forest}${parts.join("")}\n\\end{forest}`;
}

// The tree as `drawTree` has laid it out.
function asSvg(tree) {
  const lines = byId("tree").querySelector("svg");
  const made = (tag, attributes, ...children) => {
    const node = document.createElementNS(lines.namespaceURI, tag);
    Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
    node.append(...children);
    return node;
  };
  const nodes = [tree];
  for (const node of nodes) nodes.push(...(node.children ?? []));
  const texts = nodes.map((node) =>
    made("text", { x: node.x, y: node.depth * LEVEL + 15, ...(node.children ? { fill: "#1a4f9c" } : { "font-style": "italic" }) }, node.label ?? node.word),
  );
  const [width, height] = [lines.style.width, lines.style.height].map(parseFloat);
  const path = made("path", { d: lines.firstChild.getAttribute("d"), stroke: "#9aa4b2" });
  const font = { "font-family": "sans-serif", "font-size": 13, "text-anchor": "middle" };
  const picture = made("svg", { width, height, viewBox: `0 0 ${width} ${height}`, ...font }, made("rect", { width, height, fill: "#fff" }), path, ...texts);
  return new XMLSerializer().serializeToString(picture);
}

// Where the page may not use the clipboard, the text is shown, ready to be copied.
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    byId("kept").textContent = "Copied.";
  } catch {
    Object.assign(byId("to-copy"), { hidden: false, value: text }).select();
  }
}

function save(text, name, type) {
  element("a", { href: `data:${type};charset=utf-8,${encodeURIComponent(text)}`, download: name }).click();
}
