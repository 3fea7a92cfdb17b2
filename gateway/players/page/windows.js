// A pop-up or frame that a script fills was never served, so it gets the players from its parent.
function restoreIn(other, lent) {
  try {
    if (!other || other.document[SHARED] || !/^(about:|javascript:|$)/.test(other.location.href)) return;
    other.eval(`(${restore})`)({ root, pageAddress, ...lent });
  } catch {
    // It is on another origin, and was served with players of its own.
  }
}

const isUnserved = (address) => /^\s*(about:|javascript:|$)/i.test(address ?? "");
const restoreFrame = (frame, view) => isUnserved(frame.getAttribute("src")) && restoreIn(view);

function after(owner, name, sequel) {
  owner[name] = new Proxy(owner[name], {
    apply(original, self, values) {
      const result = Reflect.apply(original, self, values);
      guarded(() => sequel(result, self, values));
      return result;
    },
  });
}

// A script may open a page, and write over it before it arrives.
function restoreAtWriting(opened) {
  const blank = opened.document;
  const names = ["open", "write", "writeln"];
  for (const name of names) {
    blank[name] = (...values) => {
      for (const each of names) delete blank[each];
      // Chromium starts no worker in a window whose first page never came.
      restoreIn(opened, { Worker });
      return blank[name](...values);
    };
  }
}

after(window, "open", (opened, _, [address]) => opened && (isUnserved(address) ? restoreIn : restoreAtWriting)(opened));
for (const name of ["open", "write", "writeln"]) {
  after(Document.prototype, name, (_, written) => written[SHARED]?.rewritten?.());
}
shared.rewritten = () => {
  listenAgain();
  catchUp();
};

for (const kind of [HTMLIFrameElement, HTMLFrameElement]) {
  const view = Object.getOwnPropertyDescriptor(kind.prototype, "contentWindow").get;
  for (const name of ["contentWindow", "contentDocument"]) {
    const original = Object.getOwnPropertyDescriptor(kind.prototype, name).get;
    Object.defineProperty(kind.prototype, name, {
      get() {
        if (!this.hasAttribute("data-gateway-own")) restoreFrame(this, view.call(this));
        return original.call(this);
      },
    });
  }
}
watch("frame, iframe", (frame) => {
  void frame.contentWindow;
  frame.addEventListener("load", () => void frame.contentWindow);
});
