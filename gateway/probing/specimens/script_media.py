"""What scripts draw and sound by themselves, and scripts that load as modules."""

import json

from gateway.catalogue.capabilities import WEBGL, Behaviour
from gateway.perception.signals import Signal
from gateway.probing.specimens.behaviours import Scene, Staging
from gateway.probing.specimens.cards import TONE_LEVEL, TONE_SECONDS, stripes_table
from gateway.probing.specimens.model import Kind, Proof, Specimen

_CANVAS = '<canvas id="card" width="80" height="48"></canvas>'
_VERTICES = "attribute vec2 at; void main() { gl_Position = vec4(at, 0., 1.); }"
_FRAGMENTS = "uniform mediump vec3 ink; void main() { gl_FragColor = vec4(ink / 255., 1.); }"


def _canvas(signal: Signal, folder: str) -> Scene:
    return Scene(f"""{_CANVAS}<script>
        var pen = document.getElementById("card").getContext("2d");
        {json.dumps(signal.pattern.hex_colours)}.forEach(function (colour, place) {{
            pen.fillStyle = colour;
            pen.fillRect(16 * place, 0, 16, 48);
        }});
        </script>""")


def _webgl(signal: Signal, folder: str) -> Scene:
    # Drawn with shaders: a context that can only be cleared plays no work.
    return Scene(f"""{_CANVAS}<script>
        var card = document.getElementById("card");
        var gl = card.getContext("webgl") || card.getContext("experimental-webgl");
        var program = gl.createProgram();
        [[gl.VERTEX_SHADER, "{_VERTICES}"], [gl.FRAGMENT_SHADER, "{_FRAGMENTS}"]]
            .forEach(function (part) {{
                var shader = gl.createShader(part[0]);
                gl.shaderSource(shader, part[1]);
                gl.compileShader(shader);
                gl.attachShader(program, shader);
            }});
        gl.linkProgram(program);
        gl.useProgram(program);
        gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
        gl.bufferData(gl.ARRAY_BUFFER, new Float32Array([-1, -1, 3, -1, -1, 3]), gl.STATIC_DRAW);
        gl.enableVertexAttribArray(0);
        gl.vertexAttribPointer(0, 2, gl.FLOAT, false, 0, 0);
        {json.dumps(signal.pattern.colours)}.forEach(function (colour, place) {{
            gl.viewport(16 * place, 0, 16, 48);
            gl.uniform3fv(gl.getUniformLocation(program, "ink"), colour);
            gl.drawArrays(gl.TRIANGLES, 0, 3);
        }});
        </script>""")


def _web_audio(signal: Signal, folder: str) -> Scene:
    # After a click, since whether sound may start unasked is another specimen's question.
    return Scene(f"""{stripes_table(signal.second)}<script>
        document.onclick = function () {{
            document.onclick = null;
            var sound = new (window.AudioContext || window.webkitAudioContext)();
            var tone = sound.createOscillator(), volume = sound.createGain();
            tone.frequency.value = {signal.frequency};
            volume.gain.value = {TONE_LEVEL};
            tone.connect(volume);
            volume.connect(sound.destination);
            tone.start(0);
            tone.stop(sound.currentTime + {2 * TONE_SECONDS});
        }};
        </script>""")


def _modules(signal: Signal, folder: str) -> Scene:
    card = f"export default {json.dumps(stripes_table(signal.pattern))};"
    return Scene(
        f'<div id="card"></div><script type="module">import card from "{folder}card.js"; '
        'document.getElementById("card").innerHTML = card;</script>',
        files={"card.js": ("text/javascript", card.encode())},
    )


def _specimen(need: str, label: str, staging: Staging, proof: Proof = Proof.STRIPES) -> Specimen:
    name = need.removeprefix("behaviour/")
    return Specimen(name, str(need), label, Kind.BEHAVIOUR, "text/html", "html", (), staging, proof)


SPECIMENS = (
    _specimen(Behaviour.CANVAS, "Drawing on a canvas", Staging(_canvas, alone=True)),
    _specimen(WEBGL, "3D graphics (WebGL)", Staging(_webgl, alone=True, seconds=1)),
    _specimen(
        Behaviour.WEB_AUDIO,
        "Sound made by script (Web Audio)",
        Staging(_web_audio, alone=True, click_second=True, seconds=1.5),
        Proof.TONE,
    ),
    _specimen(Behaviour.MODULES, "Script modules", Staging(_modules, alone=True)),
)
