// Follows a session from the queue to its end, and keeps the machine's screen connected.
import { Speaker } from "./speaker.js";
import { showSound, wireControls } from "./viewer-controls.js";

// noVNC would first try out the H.264 decoder, which takes long, and which no guest uses.
delete window.VideoDecoder;
// The session is asked for while noVNC loads.
const novnc = import("./novnc.js");
const WARN_SECONDS = 60;
const FIRST_PICTURE_MS = 300;
const byId = (id) => document.getElementById(id);
const { session: api, rate, channels, work } = byId("viewer").dataset;
const sockets = api.replace(/^http/, "ws");

let RFB = null;
let screen = null;
let connected = false;
let timer = null;
let requests = 0;
let dismissed = "";

const speaker = byId("sound") && new Speaker(sockets, +rate, +channels, showSound);
const { applyZoom } = wireControls(() => screen, speaker, () => `${api}/screenshot`);

// The gateway holds back the answer to this one for a moment, until the machine is up.
async function ask(method = "GET", action = "?while=starting") {
  clearTimeout(timer);
  const number = ++requests;
  let session;
  try {
    const response = await fetch(api + action, { method, signal: AbortSignal.timeout(40000) });
    if (response.ok) session = await response.json();
    if (response.status === 404) session = { state: "ended", message: "The session is over." };
  } catch {
    // The network may come back; the session waits a while for us.
  }
  if (session?.state === "ready") RFB ??= (await novnc).default;
  if (number !== requests) return;
  if (session) show(session);
  else if (!connected) byId("stage").textContent = "Reconnecting…";
  if (!session || !["ended", "failed"].includes(session.state)) {
    timer = setTimeout(ask, !session || session.state === "queued" ? 1000 : screen ? 2000 : 100);
  }
}

function show(session) {
  const over = ["ended", "failed"].includes(session.state);
  byId("viewer").dataset.state = session.state;
  byId("over").hidden = !over;
  byId("message").textContent = session.message;
  byId("waiting").hidden = over || (connected && session.state === "ready");
  byId("controls").disabled = !connected || over;
  byId("stage").textContent = session.place
    ? `Every machine is in use. You are number ${session.place} in the queue.`
    : `${session.stage || "Connecting"}…`;
  if (byId("meanwhile")) byId("meanwhile").hidden = !session.place;
  warn(session);
  if (!session.notice) dismissed = "";
  byId("notice-text").textContent = session.notice ?? "";
  byId("notice").hidden = over || !byId("warning").hidden || (session.notice ?? "") === dismissed;
  if (session.state === "ready") {
    if (!screen) connect();
    else if (connected) speaker?.connect();
  }
}

function warn(session) {
  const atLimit = session.seconds_left <= session.idle_seconds_left;
  const left = Math.ceil(Math.min(session.seconds_left, session.idle_seconds_left));
  byId("warning").hidden = session.state !== "ready" || left >= WARN_SECONDS;
  byId("extend").hidden = atLimit && !session.can_prolong;
  byId("warning-text").textContent = atLimit
    ? `Your time on this machine ends in ${left} seconds.`
    : `Still there? The machine stops in ${left} seconds.`;
}

function connect() {
  const socket = new WebSocket(`${sockets}/screen`);
  // The gateway measures the connection, and says as text which quality fits. noVNC gets the rest.
  socket.addEventListener("open", () => socket.send("fit"));
  socket.addEventListener("message", (event) => {
    if (typeof event.data !== "string") return;
    event.stopImmediatePropagation();
    const [, level] = event.data.match(/^quality (\d)$/) ?? [];
    if (level && screen) screen.qualityLevel = +level;
  });
  screen = new RFB(byId("screen"), socket);
  screen.background = "transparent";
  screen.addEventListener("connect", () => {
    connected = true;
    byId("waiting").hidden = true;
    applyZoom();
    byId("screen").querySelector("canvas").tabIndex = 0;
    screen.focus();
    byId("controls").disabled = false;
    // The next answer starts the sound, which would hold up the first picture.
    clearTimeout(timer);
    timer = setTimeout(ask, FIRST_PICTURE_MS);
  });
  screen.addEventListener("clipboard", ({ detail }) => (byId("clipboard").value = detail.text));
  screen.addEventListener("disconnect", () => {
    [screen, connected] = [null, false];
    byId("stage").textContent = "Reconnecting…";
    byId("waiting").hidden = !byId("over").hidden;
    clearTimeout(timer);
    timer = setTimeout(ask, 300);
  });
}

byId("clipboard-drawer").onsubmit = (event) => {
  event.preventDefault();
  screen?.clipboardPasteFrom(byId("clipboard").value);
};
byId("extend").onclick = () => ask("POST", "/extend");
byId("dismiss").onclick = () => {
  dismissed = byId("notice-text").textContent;
  byId("notice").hidden = true;
};
byId("restart").onclick = () => ask("POST", "/restart");
byId("end").onclick = async () => {
  await ask("DELETE", "");
  location.assign(work);
};
ask();
