// The PC's mouse and keyboard. v86's own mouse knows neither a scaled screen nor a finger.

// By X's key symbol, as the buttons under the screen name them.
const SCAN_CODES = {
  0xff08: [0x0e], 0xff09: [0x0f], 0xff0d: [0x1c], 0xff1b: [0x01], 0xffc2: [0x3f],
  0xff51: [0xe0, 0x4b], 0xff52: [0xe0, 0x48], 0xff53: [0xe0, 0x4d], 0xff54: [0xe0, 0x50],
  0xffe3: [0x1d], 0xffe9: [0x38], 0xffff: [0xe0, 0x53], 0x72: [0x13], 0x76: [0x2f],
};
const RELEASED = 0x80;

// Without `down`, the key is pressed and let go.
export function sendKey(emulator, keysym, down) {
  const codes = SCAN_CODES[keysym];
  if (!codes) {
    if (down !== false && keysym < 0x7f) emulator.keyboard_send_text(String.fromCharCode(keysym));
    return;
  }
  const released = codes.map((code) => code | RELEASED);
  const sent = down === undefined ? [...codes, ...released] : down ? codes : released;
  sent.forEach((code) => emulator.bus.send("keyboard-code", code));
}

export function wireInput(emulator, frame, canvas) {
  let last = null;
  const point = (event) => {
    const box = canvas.getBoundingClientRect();
    const within = (offset, shown, real) => Math.min(Math.max((offset * real) / shown, 0), real - 1) + 0.5;
    const x = within(event.clientX - box.left, box.width, canvas.width);
    const y = within(event.clientY - box.top, box.height, canvas.height);
    emulator.bus.send("mouse-absolute", [x, y, canvas.width, canvas.height]);
    // The driver reads the position when the ordinary mouse interrupts it.
    emulator.bus.send("mouse-delta", last ? [x - last.x, last.y - y] : [1, 0]);
    const buttons = event.type === "pointercancel" ? 0 : event.buttons;
    if (buttons !== (last?.buttons ?? 0)) emulator.bus.send("mouse-click", [1, 4, 2].map((bit) => !!(buttons & bit)));
    last = { x, y, buttons };
  };
  for (const type of ["pointermove", "pointerup", "pointercancel"]) frame.addEventListener(type, point);
  canvas.addEventListener("pointerdown", (event) => {
    canvas.focus({ preventScroll: true });
    canvas.setPointerCapture(event.pointerId);
    point(event);
  });
  canvas.addEventListener("contextmenu", (event) => event.preventDefault());
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    emulator.bus.send("mouse-wheel", [-Math.sign(event.deltaY), 0]);
  });
  canvas.style.cursor = "none"; // the PC draws its own

  // v86 listens to the whole window, and would take the keys of the page's own buttons.
  emulator.keyboard_set_enabled(false);
  canvas.addEventListener("focus", () => emulator.keyboard_set_enabled(true));
  canvas.addEventListener("blur", () => {
    // It lets go of all keys when the window loses the keyboard.
    window.dispatchEvent(new Event("blur"));
    emulator.keyboard_set_enabled(false);
  });
}
