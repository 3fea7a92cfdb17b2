// Reads VRML 1.0 into nodes of the form { type, name, fields, children }. A field is a list of words.
const TOKEN = /"[^"\\]*(?:\\[^][^"\\]*)*"|#.*|[{}[\]()]|[^\s,|{}[\]()"#]+/g;
const NUMBER = /^[-+]?\.?\d/;
const CLOSERS = { "[": "]", "(": ")" };

export function parse(text) {
  const tokens = (text.match(TOKEN) ?? []).filter((word) => word[0] !== "#");
  const named = new Map();
  let at = 0;

  function take() {
    if (at >= tokens.length) throw new Error("The world is cut short.");
    return tokens[at++];
  }

  function value() {
    const first = take();
    const found = CLOSERS[first] ? [] : [first];
    if (CLOSERS[first]) for (let word; (word = take()) !== CLOSERS[first]; ) found.push(word);
    else while (NUMBER.test(tokens[at] ?? "")) found.push(take());
    return found;
  }

  const startsNode = () => tokens[at] === "DEF" || tokens[at] === "USE" || tokens[at + 1] === "{";

  function node() {
    let type = take();
    if (type === "USE") return named.get(take());
    const name = type === "DEF" ? take() : "";
    if (name) type = take();
    if (take() !== "{") throw new Error(`A brace is missing after ${type}.`);
    const made = { type, name, fields: new Map(), children: [] };
    while (tokens[at] !== "}") {
      if (startsNode()) made.children.push(...[node()].filter(Boolean));
      else made.fields.set(take(), value());
    }
    at++;
    if (name) named.set(name, made);
    return made;
  }

  // The standard allows one root, and no browser minded more, or what came after them.
  const roots = [];
  while (startsNode()) roots.push(node());
  if (!roots.length) throw new Error("The world is empty.");
  return roots.filter(Boolean);
}

export const numbers = (node, name, otherwise = []) => node?.fields.get(name)?.map(Number) ?? otherwise;
export const number = (node, name, otherwise) => numbers(node, name)[0] ?? otherwise;
export const words = (node, name) => node?.fields.get(name)?.map((word) => word.replace(/^"(.*)"$/s, "$1")) ?? [];
export const word = (node, name, otherwise = "") => words(node, name)[0] ?? otherwise;
export const isOn = (node, name) => !/^(FALSE|0)$/.test(word(node, name));

// A field as VRML 97 writes it, under the same name unless another is given.
export const copied = (node, name, as = name) => (node?.fields.has(name) ? `${as} ${numbers(node, name).join(" ")} ` : "");
export const flag = (name, truth) => `${name} ${truth ? "TRUE" : "FALSE"} `;
export const list = (name, values) => `${name} [ ${values.join(" ")} ] `;
export const strings = (name, values) => list(name, values.map((each) => `"${each}"`));
