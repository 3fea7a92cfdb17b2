// Stands in for lib/componentSession.js of eaas-client, with noVNC in place of Guacamole and Xpra.
import RFB from "./novnc/core/rfb.js";

export class ComponentSession {
  constructor(api, environment, component, token) {
    if (token) throw new Error("the viewer was given the log-in");
    this.url = `${api}/components/${component}/controlurls`;
  }

  async _getControlUrl() {
    this.urls = await (await fetch(this.url)).json();
    this.connectAudioUrl = this.urls.audio;
  }

  async connect(container, viewerData) {
    if (container.id !== "emulator-container" || !viewerData) throw new Error("bad arguments");
    const screen = new RFB(container, this.urls.xpra.replace(/^http/, "ws"));
    await new Promise((resolve) => screen.addEventListener("connect", resolve));
  }
}
