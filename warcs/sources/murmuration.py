"""A flock on a canvas, against a WebP sky."""

from PIL import Image, ImageOps

from warcs.sources.common import saved

PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>Murmuration</title>
<style>
html { height: 100%; background: #222 url(dusk.webp) center / 100% 100%; }
body { margin: 0; overflow: hidden; }
</style></head>
<body><canvas id="sky"></canvas><script src="flock.js"></script></body></html>
"""

SCRIPT = """var sky = document.getElementById("sky"), pen = sky.getContext("2d");
var birds = [], hawk = {x: -999, y: -999}, time = 0;
function fit() { sky.width = innerWidth; sky.height = innerHeight; }
onresize = fit;
fit();
onmousemove = function (event) { hawk = {x: event.clientX, y: event.clientY}; };
for (var i = 0; i < 600; i++) {
  birds.push({x: sky.width * Math.random(), y: sky.height * Math.random(), dx: 0, dy: 0,
              lag: Math.random() * 2.2, side: Math.random() * 6.28, far: Math.random() * 90});
}
function fly(bird) {
  var t = time - bird.lag;
  var x = sky.width * (0.5 + 0.34 * Math.sin(t * 0.9)) + bird.far * Math.cos(bird.side + t);
  var y = sky.height * (0.42 + 0.24 * Math.sin(t * 1.7));
  y += bird.far * Math.sin(bird.side) * Math.cos(t);
  var awayX = bird.x - hawk.x, awayY = bird.y - hawk.y;
  var fear = 260 / (awayX * awayX + awayY * awayY + 400);
  bird.dx = bird.dx * 0.88 + (x - bird.x) * 0.012 + awayX * fear;
  bird.dy = bird.dy * 0.88 + (y - bird.y) * 0.012 + awayY * fear;
  bird.x += bird.dx;
  bird.y += bird.dy;
  var wing = 3 * Math.sin(time * 18 + bird.side * 5);
  pen.moveTo(bird.x - 4, bird.y - wing);
  pen.lineTo(bird.x, bird.y);
  pen.lineTo(bird.x + 4, bird.y - wing);
}
setInterval(function () {
  time += 0.02;
  pen.clearRect(0, 0, sky.width, sky.height);
  pen.beginPath();
  birds.forEach(fly);
  pen.lineWidth = 1.6;
  pen.strokeStyle = "#1a1020";
  pen.stroke();
}, 33);
"""


def files() -> dict[str, bytes]:
    dusk = ImageOps.colorize(Image.linear_gradient("L"), "#6f86c2", "#ffd08a", "#eaa6a6")
    return {
        "index.html": PAGE.encode(),
        "flock.js": SCRIPT.encode(),
        "dusk.webp": saved(dusk, "WEBP"),
    }
