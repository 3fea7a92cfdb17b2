// Stands in for lib/componentSession.js of eaas-client. Guacamole's client is the real one; noVNC
// plays Xpra's. As in the original, `connect` returns before there is a connection, and errors
// are only logged.
import RFB from "./novnc/core/rfb.js";

async function guacamole(container, url) {
  globalThis.Guacamole = (await import("./guacamole.js")).default;
  const client = new Guacamole.Client(new Guacamole.HTTPTunnel(url.split("#")[0]));
  const display = container.appendChild(client.getDisplay().getElement());
  client.onerror = console.log;
  client.getDisplay().showCursor(false);
  client.connect();
  display.tabIndex = 0;
  display.style.outline = "none";
  const mouse = new Guacamole.Mouse(display);
  mouse.onmousedown = mouse.onmouseup = mouse.onmousemove = (state) => client.sendMouseState(state);
  const keyboard = new Guacamole.Keyboard(display);
  keyboard.onkeydown = (keysym) => client.sendKeyEvent(1, keysym);
  keyboard.onkeyup = (keysym) => client.sendKeyEvent(0, keysym);
  return client;
}

async function xpra(container, url) {
  for (const name of ["clipboard-read", "notifications"]) {
    const { state } = await navigator.permissions.query({ name });
    if (state === "prompt") throw new Error(`a question about ${name} would cover the screen`);
  }
  const screen = new RFB(container, url.replace(/^http/, "ws"));
  screen.focus();
  const client = {
    eaasFirstWindow: new Promise((resolve) => screen.addEventListener("connect", resolve)),
    callback_close: console.log,
  };
  screen.addEventListener("disconnect", () => client.callback_close(null));
  return client;
}

export class ComponentSession {
  constructor(api, environment, component, token) {
    if (token) throw new Error("the viewer was given the log-in");
    this.url = `${api}/components/${component}/controlurls`;
  }

  async _getControlUrl() {
    this.urls = await (await fetch(this.url)).json();
    this.viewMode = this.urls.guacamole ? "guac" : "xpra";
    this.connectAudioUrl = this.urls.audio;
  }

  async connect(container, viewerData) {
    if (container.id !== "emulator-container" || !viewerData) throw new Error("bad arguments");
    const open = this.urls.guacamole ? guacamole : xpra;
    this.viewerInstance = await open(container, this.urls.guacamole ?? this.urls.xpra);
  }
}
