// Shows the light that the form's values would give, before they are saved.
const form = document.getElementById("curation");
let latest = 0;

form.addEventListener("change", async ({ target }) => {
  if (target.name === "why") return;
  const number = ++latest;
  const body = new URLSearchParams([...new FormData(form), ["preview", "yes"]]);
  const response = await fetch(form.action, { method: "POST", body });
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (number !== latest) return;
  const shown = page.querySelector(".error") ?? page.getElementById("outcome");
  const outcome = document.getElementById("outcome");
  if (shown) outcome.replaceChildren(...shown.childNodes);
  else outcome.textContent = "No preview: you may have been logged out.";
});
