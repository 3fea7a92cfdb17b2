// Browsers want a click before sound. Any click or key in any frame of the work will do.
function outermost() {
  let found = shared;
  try {
    for (let view = window; view !== view.parent; ) {
      view = view.parent;
      found = view.document[SHARED] ?? found;
    }
  } catch {
    // The rest of the way up is another origin's.
  }
  return found;
}

let prompt;
shared.showPrompt = (wanted) => {
  if (!wanted) return prompt?.remove();
  if (!prompt) {
    // Low enough to stay out of the part of the page that a rehearsal judges and shows.
    prompt = create(
      "gateway-prompt",
      "all:initial;position:fixed;right:1px;bottom:1px;z-index:2147483647;padding:2px 8px;" +
        "border:1px solid #fff;border-radius:4px;background:#222;color:#fff;" +
        "font:12px/16px sans-serif;cursor:pointer",
    );
    prompt.setAttribute("role", "status");
    prompt.attachShadow({ mode: "open" }).textContent = "Click anywhere for sound";
  }
  document.documentElement.append(prompt);
};

// `start` runs at the next click or key, and asks again itself if that was not enough.
function atFirstClick(start, { ask = true } = {}) {
  const top = outermost();
  top.waiting.add({ start, ask, shared });
  if (ask) top.showPrompt(true);
}

function clicked() {
  const top = outermost();
  if (!top.waiting.size) return;
  const waiting = [...top.waiting];
  top.waiting.clear();
  top.showPrompt(false);
  for (const { start } of waiting) guarded(start);
}
for (const type of ["mousedown", "pointerup", "touchend", "keydown"]) listen(type, clicked);
// A frame that has no players, such as a world's, takes the focus when it is clicked.
listen("blur", ({ target }) => target === window && navigator.userActivation?.isActive && clicked());
listen("pagehide", () => {
  const top = outermost();
  for (const each of top.waiting) if (each.shared === shared) top.waiting.delete(each);
  top.showPrompt([...top.waiting].some((each) => each.ask));
});
