// Follows a running probe, and shows the results when it ends.
const panel = document.getElementById("probing");

async function follow() {
  try {
    const job = await (await fetch(panel.dataset.url, { signal: AbortSignal.timeout(20000) })).json();
    if (!["queued", "running"].includes(job.state)) return location.replace(location.pathname);
    const { done, total, waiting_for_visitors: paused } = job.result;
    if (total) Object.assign(panel.querySelector("progress"), { max: total, value: done });
    panel.querySelector("[role=status]").textContent =
      job.state === "queued" ? "The probe is waiting its turn."
      : paused ? "The probe is giving way to visitors."
      : total ? `Probing: ${done} of ${total} trials.` : "Starting the machine.";
  } catch {
    // Ask again.
  }
  setTimeout(follow, 1000);
}

if (panel) follow();
