// Lets a folder be dropped on its field. The form itself works without this.

async function* filesIn(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    // The name that is sent carries the path, as it does for a folder that is chosen.
    yield new File([file], entry.fullPath.slice(1));
    return;
  }
  const reader = entry.createReader();
  for (;;) {
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return;
    for (const each of entries) yield* filesIn(each);
  }
}

async function take(zone, entries) {
  const input = zone.querySelector("input");
  const note = zone.querySelector("small");
  const dropped = new DataTransfer();
  try {
    for (const entry of entries) for await (const file of filesIn(entry)) dropped.items.add(file);
  } catch {
    note.textContent = "That could not be read. Choose the folder instead.";
    return;
  }
  input.files = dropped.files;
  note.textContent = `${entries.map((entry) => entry.name).join(", ")}: ${dropped.files.length} files`;
}

for (const zone of document.querySelectorAll(".drop")) {
  zone.addEventListener("dragover", (event) => event.preventDefault());
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    take(zone, [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry()).filter(Boolean));
  });
}

for (const form of document.querySelectorAll("[data-upload]")) {
  form.addEventListener("submit", () => {
    form.querySelector("[role=status]").textContent = "Sending the files…";
  });
}
