// Explorer's collections could be called, took names in any case, and gave a list for a shared name.
const isOurs = (element) => element.localName.startsWith("gateway-");

function callable(list, lookUp = (key) => list[key]) {
  const item = (key, index) => {
    const found = lookUp(key);
    return index === undefined ? found : found?.nodeType ? (index ? undefined : found) : found?.[index];
  };
  const tags = (name) => collection([...list].filter((each) => each.localName === `${name}`.toLowerCase()));
  return new Proxy(item, {
    get(_, key) {
      if (key === "item") return item;
      if (key === "tags") return tags;
      if (key === Symbol.toPrimitive) return () => "[object]";
      const isName = typeof key === "string" && !(key in Object.getPrototypeOf(list));
      const value = (isName ? lookUp(key) : undefined) ?? list[key];
      return !isName && typeof value === "function" ? value.bind(list) : value;
    },
    set: (_, key, value) => Reflect.set(list, key, value),
    has: (_, key) => key in list,
  });
}

function collection(list, parent) {
  return callable(list, (key) => {
    if (/^\d+$/.test(key)) return list[key];
    const name = CSS.escape(key);
    const selector = `[id="${name}" i], [name="${name}" i]`;
    const all = parent ? [...parent.querySelectorAll(selector)] : [...list].filter((each) => each.matches(selector));
    const found = all.filter((each) => !isOurs(each) && !each.parentElement?.closest("gateway-player"));
    // Explorer knew only the outer of an object and its embed.
    const outer = found.filter((each) => each.localName !== "embed" || !found.includes(each.closest("object")));
    return outer.length > 1 ? collection(outer) : outer[0];
  });
}

const everything = new WeakMap();
for (const kind of [Document, Element]) {
  extend(kind.prototype, {
    get all() {
      isUsed();
      if (!everything.has(this)) everything.set(this, collection(this.getElementsByTagName("*"), this));
      return everything.get(this);
    },
  });
}

const CALLABLE = [
  [Document, "forms images links anchors embeds scripts styleSheets"],
  [Element, "children"],
  [HTMLFormElement, "elements"],
  [HTMLSelectElement, "options"],
  [HTMLTableElement, "rows"],
  [HTMLTableRowElement, "cells"],
];
for (const [kind, names] of CALLABLE) {
  for (const name of names.split(" ")) {
    const { get } = Object.getOwnPropertyDescriptor(kind.prototype, name);
    Object.defineProperty(kind.prototype, name, {
      get() {
        return callable(get.call(this));
      },
    });
  }
}

const { getElementById, createElement } = Document.prototype;
extend(Document.prototype, {
  get frames() {
    return callable(this.defaultView, (key) => this.defaultView[key]?.contentWindow ?? this.defaultView[key]);
  },
  getElementById(id) {
    return getElementById.call(this, id) ?? (id ? this.all(id, 0) : null) ?? null;
  },
  createElement(tag, ...more) {
    if (!/^</.test(tag)) return createElement.call(this, tag, ...more);
    const holder = Object.assign(createElement.call(this, "template"), { innerHTML: tag });
    return this.adoptNode(holder.content.firstChild);
  },
});

function knownAs(name) {
  extend(Window.prototype, {
    get [name]() {
      return document.all[name];
    },
  });
}
// These too were known to scripts by their names alone.
player.watch(":is(input, select, textarea, button, a, map, marquee)[name]", (element) => {
  const name = element.getAttribute("name");
  if (!element.form && !(name in window)) knownAs(name);
});
// Of elements that share an id, Firefox gives only the first.
const ids = new Set();
player.watch("[id]", (element) => {
  const id = element.getAttribute("id");
  if (ids.has(id) && !(id in EventTarget.prototype)) knownAs(id);
  ids.add(id);
});
