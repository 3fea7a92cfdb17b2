// Netscape showed blinking text for three quarters of a second, and hid it for one quarter.
// Only the text blinked, all of it in step; pictures and backgrounds stayed.
const MARK = "data-gateway-blink";
const SHOWN_MS = 750;
const HIDDEN_MS = 250;
const dark = new CSSStyleSheet({ disabled: true });
dark.replaceSync(`:is(blink, [${MARK}]), :is(blink, [${MARK}]) * {
  -webkit-text-fill-color: transparent !important;
  text-decoration-color: transparent !important;
  text-shadow: none !important;
}`);

let started = false;
function start() {
  if (started) return;
  started = true;
  document.adoptedStyleSheets = [...document.adoptedStyleSheets, dark];
  const turn = () => {
    const phase = performance.now() % (SHOWN_MS + HIDDEN_MS);
    dark.disabled = phase < SHOWN_MS;
    setTimeout(turn, (dark.disabled ? SHOWN_MS : SHOWN_MS + HIDDEN_MS) - phase + 1);
  };
  turn();
  player.report("playing", player.pageAddress);
}

function mark(element) {
  element.setAttribute(MARK, "");
  start();
}

const blinks = (style) => /blink/.test(style?.textDecorationLine ?? "");
function followRules(rules) {
  for (const rule of rules) {
    if (rule.selectorText && blinks(rule.style)) {
      document.querySelectorAll(rule.selectorText).forEach(mark);
      player.watch(rule.selectorText, mark);
    }
    if (rule.styleSheet) followRules(rule.styleSheet.cssRules);
  }
}

player.watch("blink", start);
player.watch('[style*="blink" i]', (element) => blinks(element.style) && mark(element));
player.listen("DOMContentLoaded", () => {
  for (const sheet of document.styleSheets) {
    try {
      followRules(sheet.cssRules);
    } catch {
      // A sheet from another host cannot be read.
    }
  }
});
