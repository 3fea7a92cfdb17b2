// The PC's whole network: one proxy, whose connections each become one request to the gateway.

const PROXY = { address: "10.0.2.100", port: 8080 };
const HOME_PAGE = /^GET http:\/\/start\.gateway\.test\/? /i;
const MAX_REQUEST_BYTES = 1 << 20;
const MAX_UNREAD_BYTES = 1 << 20;
const RETRY_SECONDS = [1, 2, 4, 8];
const ARP = 0x0806;

const sleep = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

export function connectToProxy(emulator, url, onHomePage, onRefusal) {
  // v86 would fetch whatever the PC asks for on port 80, with the visitor's cookies.
  emulator.bus.listeners["tcp-connection"] = [];
  emulator.network_adapter.fetch = () => Promise.reject(new Error("The PC has only its proxy."));
  emulator.add_listener("net0-send", (frame) => answerForProxy(emulator.network_adapter, frame));
  emulator.add_listener("tcp-connection", (connection) => {
    if (connection.psrc.join(".") !== PROXY.address || connection.sport !== PROXY.port) return;
    let sent = "";
    connection.on("data", (data) => {
      sent += String.fromCharCode(...data);
      if (sent.length <= MAX_REQUEST_BYTES && !isWhole(sent)) return;
      connection.on("data", null);
      if (HOME_PAGE.test(sent)) onHomePage();
      exchange(connection, url, Uint8Array.from(sent, (each) => each.charCodeAt(0)), onRefusal)
        .catch(() => {}) // the PC's browser says that the connection broke
        .finally(() => connection.close());
    });
    connection.accept();
  });
}

// A request of HTTP/0.9 is a single line, with no version.
function isWhole(request) {
  const [line] = request.match(/^\s*\S.*\r?\n/) ?? [];
  if (line && !/ HTTP\/\d\.\d\s*$/i.test(line)) return true;
  const [head] = request.match(/^\s*\S[^]*?\n\r?\n/) ?? [];
  return !!head && request.length >= head.length + +(head.match(/^content-length:\s*(\d+)/im)?.[1] ?? 0);
}

async function exchange(connection, url, body, onRefusal) {
  const ask = () => fetch(url, { method: "POST", body }).catch(() => null);
  let response = await ask();
  for (const seconds of RETRY_SECONDS) {
    if (response && response.status !== 429 && response.status < 500) break;
    await sleep(seconds);
    response = await ask();
  }
  if (response?.status === 404) onRefusal("This work is no longer on show.");
  if (!response?.ok) return;
  const reader = response.body.getReader();
  const isOpen = () => connection.state !== "closed";
  for (let part; isOpen() && !(part = await reader.read()).done; ) {
    connection.write(part.value);
    while (isOpen() && connection.send_buffer.length > MAX_UNREAD_BYTES) await sleep(0.05);
  }
  await reader.cancel();
}

// v86 answers ARP only for addresses below .100, and the proxy has the one that it has under QEMU.
function answerForProxy(adapter, frame) {
  const isQuestion = ((frame[12] << 8) | frame[13]) === ARP && frame[21] === 1;
  if (!isQuestion || frame.slice(38, 42).join(".") !== PROXY.address) return;
  const answer = frame.slice(0, 42);
  answer.set(frame.subarray(6, 12), 0);
  answer.set(adapter.router_mac, 6);
  answer[21] = 2;
  answer.set(adapter.router_mac, 22);
  answer.set(frame.subarray(38, 42), 28);
  answer.set(frame.subarray(22, 32), 32);
  adapter.receive(answer);
}
