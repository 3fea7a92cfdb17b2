// Sound that a page starts unasked, and that the browser holds back, starts at the first click.
player.listen("loadedmetadata", ({ target: media }) => {
  if (media.autoplay && !media.muted && !media.closest("gateway-player")) player.playback.start(media);
});
player.listen("playing", ({ target: media }) => !media.muted && player.report("playing", player.pageAddress));
