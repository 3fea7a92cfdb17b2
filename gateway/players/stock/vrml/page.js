// A world plays in a frame of its own, since its scripts and the page's would take each other's names.
player.plays(({ url, box, signal }) => {
  const holder = player.create("div", "width:100%;height:100%");
  const frame = player.create("iframe", "display:block;border:0;width:100%;height:100%");
  // The page asks on the world's behalf, so that other sites' addresses lead into the archive.
  const page = {
    url,
    fetch: (address, options) => fetch(address, options),
    open: (address, target) => window.open(address, target || "_self"),
    about: player.about,
    derive: player.derive,
    report: player.report,
    atFirstClick: player.atFirstClick,
  };
  return new Promise((resolve, reject) => {
    frame.addEventListener("load", () => {
      if (!frame.contentWindow.playWorld) return reject(new Error("The player is missing from this installation."));
      frame.contentWindow.playWorld(page).then(() => resolve({}), (error) => signal.aborted || reject(error));
    });
    frame.setAttribute("data-gateway-own", "");
    frame.title = "3D world";
    frame.allow = "autoplay; fullscreen";
    frame.src = player.file("world.html");
    // In a shadow, it is not counted among the page's frames.
    holder.attachShadow({ mode: "open" }).append(frame);
    box.append(holder);
  });
});
