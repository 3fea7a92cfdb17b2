// Explorer's visual filters and transitions, as far as today's CSS can draw them.
const KEPT = "--gateway-filter";
const EXPLORERS = /progid:|\b(alpha|glow|shadow|dropshadow|wave|chroma|mask|light|blendtrans|revealtrans)\s*\((?<!drop-shadow\()|blur\s*\(\s*[a-z]+\s*=|\b(fliph|flipv|gray|xray)\b|\binvert\b(?!\s*\(\s*[\d.])/i;
const TRANSITION = /trans$|^(fade|wipe|gradientwipe|iris|barn|blinds|checkerboard|inset|pixelate|radialwipe|randombars|randomdissolve|slide|spiral|stretch|strips|wheel|zigzag)$/;
// Where revealTrans began, by the number of its pattern.
const REVEALS = { 1: "inset(50%)", 3: "circle(0)", 4: "inset(100% 0 0)", 5: "inset(0 0 100%)", 6: "inset(0 100% 0 0)", 7: "inset(0 0 0 100%)", 14: "inset(0 50%)", 16: "inset(50% 0)" };
CSS.registerProperty({ name: KEPT, inherits: false });

function parseFilters(text) {
  return [...text.replace(/progid:[\w.]*\./gi, "").matchAll(/(\w+)\s*(?:\(([^)]*)\)?)?/g)].map(([, kind, given = ""]) => {
    const pairs = [...given.matchAll(/(\w+)\s*=\s*["']?([^,"'\s]*)/g)].map(([, name, value]) => [name.toLowerCase(), /^-?[\d.]+$/.test(value) && !/color/i.test(name) ? Number(value) : value]);
    return { ...Object.fromEntries(pairs), kind: kind.toLowerCase() };
  });
}

const tint = ({ color = "#808080" }) => (typeof color === "number" ? `#${color.toString(16).padStart(6, "0")}` : color.replace(/^(?=[\da-f]{6}$)/i, "#"));
const DRAWN = {
  alpha: ({ opacity = 100, style }) => (number(style) && lacks("a graded alpha filter"), `opacity(${Math.max(0, number(opacity))}%)`),
  glow: (given) => `drop-shadow(0 0 ${number(given.strength ?? 5) / 3}px ${tint(given)}) `.repeat(3),
  dropshadow: (given) => `drop-shadow(${number(given.offx ?? 5)}px ${number(given.offy ?? 5)}px 0 ${tint(given)})`,
  shadow(given) {
    const [angle, reach] = [(number(given.direction ?? 225) * Math.PI) / 180, number(given.strength ?? 5) / 2];
    return `drop-shadow(${(Math.sin(angle) * reach).toFixed(1)}px ${(-Math.cos(angle) * reach).toFixed(1)}px 1px ${tint(given)})`;
  },
  blur: ({ pixelradius, strength = 5 }) => `blur(${number(pixelradius ?? strength / 5)}px)`,
  gray: () => "grayscale(1)",
  invert: () => "invert(1)",
  xray: () => "grayscale(1) invert(1)",
  fliph: () => "",
  flipv: () => "",
};

function filterStyles(filters) {
  const active = filters.filter(({ kind, enabled }) => !TRANSITION.test(kind) && !/^(0|false)$/i.test(enabled) && kind !== "none");
  const drawn = active.map((each) => (Object.hasOwn(DRAWN, each.kind) ? DRAWN[each.kind](each) : lacks(`the ${each.kind} filter`)));
  const flips = ["fliph", "flipv"].map((flip) => (active.some(({ kind }) => kind === flip) ? -1 : 1));
  return { filter: drawn.join(" ").trim() || "none", scale: flips.includes(-1) ? flips.join(" ") : "none" };
}

function filterDeclarations(text) {
  const { filter, scale } = filterStyles(parseFilters(text));
  return { [KEPT]: `"${encodeURIComponent(text.trim())}"`, filter, scale };
}

const filterText = (style) => decodeURIComponent(style.getPropertyValue(KEPT).slice(1, -1));

function announceChange(element) {
  const handler = element.onfilterchange ?? element.getAttribute("onfilterchange");
  if (typeof handler === "string") element.onfilterchange = Function(handler);
  element.addEventListener("filterchange", () => element.onfilterchange?.(), { once: true });
  element.dispatchEvent(new Event("filterchange"));
}

// The new state comes in over the page, where Explorer brought it in over the old one.
function playTransition(element, filter, seconds) {
  const from = filter.kind === "revealtrans" && REVEALS[filter.transition];
  if (!from && !/^(blendtrans|fade)$/.test(filter.kind)) lacks("a transition, which is shown as a fade");
  const frames = from ? { clipPath: [from, from.startsWith("circle") ? "circle(75%)" : "inset(0)"] } : { opacity: [0, 1] };
  const leaving = getComputedStyle(element).visibility === "hidden";
  const timing = { duration: Math.max(0, number(seconds ?? filter.duration ?? 1)) * 1000, direction: leaving ? "reverse" : "normal" };
  filter.status = 2;
  filter.playing = element.animate({ ...frames, visibility: ["visible", "visible"] }, timing);
  filter.playing.onfinish = () => {
    filter.status = 0;
    announceChange(element);
  };
}

function controlsOf(element, filter, redraw) {
  Object.assign(filter, {
    status: 0,
    apply: () => void (filter.status = 1),
    play: (seconds) => playTransition(element, filter, seconds),
    stop: () => filter.playing?.finish(),
  });
  const lower = (key) => (typeof key === "string" ? key.toLowerCase() : key);
  return new Proxy(filter, {
    get: (_, key) => filter[lower(key)] ?? { enabled: true, opacity: 100 }[lower(key)] ?? (filter.kind === "light" ? () => {} : undefined),
    has: (_, key) => lower(key) in filter,
    set(_, key, value) {
      filter[lower(key)] = value;
      redraw();
      return true;
    },
  });
}

const filtered = new WeakMap();
extend(HTMLElement.prototype, {
  get filters() {
    isUsed();
    const text = filterText(getComputedStyle(this));
    if (filtered.get(this)?.text !== text) {
      const filters = parseFilters(text);
      const redraw = () => Object.assign(plainStyle.call(this), filterStyles(filters));
      const list = filters.map((filter) => controlsOf(this, filter, redraw));
      const lookUp = (key) => list[key] ?? list.find(({ kind }) => kind === `${key}`.toLowerCase().split(".").pop());
      filtered.set(this, { text, list: callable(list, lookUp) });
    }
    return filtered.get(this).list;
  },
});
