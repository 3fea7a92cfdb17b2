// Someone who followed a link to an emulated variant has already chosen it.
// After Back, the button is left for them to press.
const [navigation] = performance.getEntriesByType("navigation");
if (navigation?.type === "navigate" && !document.prerendering) {
  document.querySelector("main form").submit();
}
