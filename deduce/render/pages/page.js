// What the pages share. Words and labels reach a page only as text nodes.

const LEVEL = 40;

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function phrase({ start, end }) {
  const words = data.words.slice(start, end);
  return (words.length > 7 ? [...words.slice(0, 3), "…", ...words.slice(-3)] : words).join(" ");
}

function probability(logprob) {
  if (logprob < -1e7) return "0";
  if (Math.abs(logprob) < 700) return String(Number(Math.exp(logprob).toPrecision(5)));
  const exponent = Math.floor(logprob / Math.LN10);
  return `${Math.exp(logprob - exponent * Math.LN10).toFixed(4)}e${exponent}`;
}

// `labelled` makes the element of a node that is no word.
function drawTree(root, labelled) {
  const order = [Object.assign(root, { depth: 0 })];
  for (const node of order) {
    if (node.children?.length === 0) node.children.push({ word: "ε", isEmpty: true });
    order.push(...(node.children ?? []).map((child) => Object.assign(child, { depth: node.depth + 1 })));
  }
  const canvas = element("div");
  const lines = document.createElementNS("http://www.w3.org/2000/svg", "svg");
  canvas.append(lines);
  for (const node of order) {
    node.element = node.children ? labelled(node) : element("span", { className: "word" }, node.word);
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
