"""A VRML 97 world, with a prototype, a script and a sound."""

import io
import math
import struct
import wave

from warcs.sources.common import page

RATE = 11025
# From the top: the arm's length, the seconds of its turn, and its weight's colour, size and note.
ARMS = (
    (2.6, 47, "0.89 0.2 0.13", 0.75, 1),
    (1.8, 31, "0.98 0.75 0.1", 0.58, 1.25),
    (1.2, 19, "0.12 0.35 0.75", 0.45, 1.5),
    (0.8, 13, "0.12 0.12 0.14", 0.34, 2),
)
PARTS = """#VRML V2.0 utf8
PROTO Arm [
  field SFVec3f size 1 1 1  field SFVec3f near 0 0 0  field SFVec3f far 0 0 0
  field SFTime seconds 10  field SFColor colour 1 1 1  field SFFloat radius 1  field SFFloat note 1
  field MFNode below []
] {
  DEF Turning Transform { children [
    Transform { translation 0 0.55 0 children Shape {
      appearance DEF Wire Appearance { material Material { diffuseColor 0.1 0.1 0.1 } }
      geometry Box { size 0.03 1.1 0.03 }
    } }
    Shape { appearance USE Wire geometry Box { size IS size } }
    Transform { translation IS near children [
      DEF Touch TouchSensor {}
      Shape {
        appearance Appearance { material DEF Paint Material {
          diffuseColor IS colour specularColor 0.3 0.3 0.3
        } }
        geometry Sphere { radius IS radius }
      }
      Sound {
        minFront 50 minBack 50 maxFront 100 maxBack 100
        source DEF Chime AudioClip { url "chime.wav" pitch IS note }
      }
    ] }
    Transform { translation IS far children IS below }
  ] }
  DEF Clock TimeSensor { loop TRUE cycleInterval IS seconds }
  DEF Turn OrientationInterpolator {
    key [0 0.333 0.667 1] keyValue [0 1 0 0, 0 1 0 2.094, 0 1 0 4.189, 0 1 0 0]
  }
  DEF Glow Script {
    eventIn SFBool rings eventOut SFColor glow
    url "javascript: function rings(on) { glow = new SFColor(on * 0.4, on * 0.35, on * 0.2); }"
  }
  ROUTE Clock.fraction_changed TO Turn.set_fraction
  ROUTE Turn.value_changed TO Turning.set_rotation
  ROUTE Touch.touchTime TO Chime.set_startTime
  ROUTE Chime.isActive TO Glow.rings
  ROUTE Glow.glow TO Paint.set_emissiveColor
}
Background { skyColor 0.94 0.91 0.85 }
NavigationInfo { type ["EXAMINE" "ANY"] }
Viewpoint { position 0 -1.2 10 orientation 1 0 0 0.2 description "From the floor" }
Viewpoint { position 0 -11 0 orientation 1 0 0 1.57 description "From the cot" }
DirectionalLight { direction -1 -1 -0.5 intensity 0.5 }
"""


def world() -> bytes:
    hanging = (
        "Shape { appearance Appearance { material Material {} } geometry Sphere { radius 0.3 } }"
    )
    for length, seconds, colour, radius, note in reversed(ARMS):
        drop = 0 if hanging.startswith("Shape") else -1.1
        hanging = (
            f"Arm {{ size {length * 2} 0.05 0.05 near {-length} 0 0 far {length} {drop} 0\n"
            f"seconds {seconds} colour {colour} radius {radius} note {note} below {hanging} }}"
        )
    return f"{PARTS}Transform {{ translation 0 2 0 children {hanging} }}\n".encode()


def chime() -> bytes:
    def level(time: float) -> int:
        ringing = math.sin(math.tau * 440 * time) + 0.4 * math.sin(math.tau * 1214 * time)
        return round(14000 * ringing * math.exp(-4 * time))

    file = io.BytesIO()
    with wave.open(file, "wb") as sound:
        sound.setparams((1, 2, RATE, 0, "NONE", ""))
        sound.writeframes(b"".join(struct.pack("<h", level(at / RATE)) for at in range(RATE)))
    return file.getvalue()


def files() -> dict[str, bytes]:
    body = (
        '<center><embed src="mobile.wrl" type="model/vrml" width="100%" height=460>\n'
        "<p><i>Touch a weight to hear it. Drag to walk round.</i></p></center>"
    )
    index = page("Mobile", body, "#f0e8d9", "#33302b")
    return {"index.html": index, "mobile.wrl": world(), "chime.wav": chime()}
