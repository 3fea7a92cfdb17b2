// What both period browsers need.
const SHORTEST_TIMER_MS = 15;
const MAX_ERRORS = 3;
// A handler such as onclick="animate()" meant the page's function, before elements had one too.
const LATER_NAMES = (
  "animate scroll scrollTo scrollBy matches closest hidden translate role part slot dataset " +
  "evaluate timeline fonts normalize labels step list min max pattern download ping"
).split(" ");

const isUsed = () => player.report("playing", player.pageAddress);
const lacks = (what) => player.report("unimplemented", player.pageAddress, `It uses ${what}.`);
const run = (code) => (0, window.eval)(code);
const number = (value) => parseFloat(value) || 0;

// Pages may take any of these names for themselves.
function extend(owner, members) {
  for (const [name, member] of Object.entries(Object.getOwnPropertyDescriptors(members))) {
    if (member.get && !member.set) {
      member.set = function (value) {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      };
    }
    Object.defineProperty(owner, name, { ...member, enumerable: false });
  }
}

function introduceAs(appName, appVersion, userAgent, more) {
  const told = { appName, appVersion, userAgent, platform: "Win32", vendor: undefined, product: undefined, ...more };
  for (const [name, value] of Object.entries(told)) Object.defineProperty(navigator, name, { value, configurable: true });
}

// `repair` gets declarations, and gives them back in today's words.
function repairStyles(sign, repair) {
  const inRules = (css) => css.replace(/\{([^{}]*)\}/g, (_, declarations) => `{${repair(declarations)}}`);
  player.watch("[style]", (element) => {
    const css = element.getAttribute("style");
    if (sign.test(css)) element.setAttribute("style", repair(css));
  });
  player.watch("style", (tag) => sign.test(tag.textContent) && (tag.textContent = inRules(tag.textContent)));
  player.watch('link[rel~="stylesheet" i][href]', (link) => {
    // The page's next script may already depend on it.
    const request = new XMLHttpRequest();
    request.open("GET", link.href, false);
    request.send();
    if (request.status !== 200 || !sign.test(request.responseText)) return;
    const tag = player.create("style");
    tag.media = link.media;
    tag.textContent = request.responseText.replace(/url\(\s*["']?([^"')]+)["']?\s*\)/gi, (_, url) => `url("${new URL(url, link.href)}")`);
    link.after(tag);
    player.catchUp();
  });
}

// Scripts asked for the shortest timer and got the system's tick; they would now race.
for (const name of ["setTimeout", "setInterval"]) {
  const original = window[name];
  window[name] = (action, delay, ...more) => original.call(window, action, Math.max(number(delay), SHORTEST_TIMER_MS), ...more);
}

for (const kind of [Element, Document]) {
  for (const name of LATER_NAMES) kind.prototype[Symbol.unscopables][name] = true;
}

// The original may have had the same error, but nothing here can tell.
let errors = 0;
player.listen("error", ({ message }) => {
  if (message && errors++ < MAX_ERRORS) player.report("unimplemented", player.pageAddress, `A script stopped: ${message}`);
});
