// Translates VRML 1.0, which X_ITE refuses, into VRML 97. In 1.0 a node acts on all that follow it.
import { copied, flag, isOn, list, number, numbers, parse, strings, word, words } from "./vrml1-parser.js";
import { GEOMETRIES, shape } from "./vrml1-shapes.js";

const { X3D } = window;
const MAX_CHARACTERS = 100 << 20;
const MAX_VISITS = 2_000_000;
const FRAMES_A_SECOND = 15;
const PROPERTIES = new Set(
  ("BaseColor Coordinate3 FontStyle LightModel Material MaterialBinding Normal NormalBinding ShapeHints " +
    "Texture2 Texture2Transform TextureCoordinate2").split(" "),
);
// Open Inventor's, which exporters left in and browsers passed over.
const UNSEEN = /^(Label|Complexity|DrawStyle|Environment|PickStyle|Units|CollideStyle|NavigationInfo|WorldInfo)$/;

function decomposed(node) {
  const parts = { translation: new X3D.Vector3(), rotation: new X3D.Rotation4(), scale: new X3D.Vector3(), scaleOrientation: new X3D.Rotation4() };
  if (numbers(node, "matrix").length === 16) new X3D.Matrix4(...numbers(node, "matrix")).get(...Object.values(parts));
  else return "";
  return Object.entries(parts).map(([name, value]) => `${name} ${[...value].join(" ")} `).join("");
}

const MOVES = {
  Translation: (node) => copied(node, "translation"),
  Rotation: (node) => copied(node, "rotation"),
  RotationXYZ: (node) => `rotation ${[..."XYZ"].map((axis) => +(axis === word(node, "axis", "X"))).join(" ")} ${number(node, "angle", 0)} `,
  Scale: (node) => copied(node, "scaleFactor", "scale"),
  Transform: (node) => ["translation", "rotation", "scaleOrientation", "center"].map((name) => copied(node, name)).join("") + MOVES.Scale(node),
  MatrixTransform: decomposed,
};

function light(node) {
  const common = flag("on", isOn(node, "on")) + copied(node, "color") + `intensity ${Math.min(number(node, "intensity", 1), 1)} `;
  const place = node.type === "DirectionalLight" ? "" : `radius 1e9 location ${numbers(node, "location", [0, 0, 1]).join(" ")} `;
  return `${node.type} { ${common}${place}${copied(node, "direction")}${copied(node, "cutOffAngle")}}`;
}

function camera(node) {
  const half = number(node, "height", 2) / 2;
  const lens = node.type === "PerspectiveCamera" ? `Viewpoint { ${copied(node, "heightAngle", "fieldOfView")}` : `OrthoViewpoint { ${list("fieldOfView", [-half, -half, half, half])}`;
  return `${lens}position ${numbers(node, "position", [0, 0, 1]).join(" ")} ${copied(node, "orientation")}description "${node.name}" }`;
}

// WebSpace and Live3D took their settings from Info nodes of certain names.
function setting(node) {
  const said = word(node, "string");
  const colour = said.split(/[\s,]+/).filter(Boolean).map(Number);
  if (node.name === "BackgroundColor" && colour.length === 3 && !colour.some(Number.isNaN)) return `Background { ${list("skyColor", colour)}}`;
  if (node.name === "Viewer" && /^(walk|fly)/i.test(said)) return 'NavigationInfo { type [ "FLY" "ANY" ] }';
  return "";
}

// `lacks` hears of each kind of node that is left out.
export function translate(source, lacks) {
  const written = ["#VRML V2.0 utf8"];
  const names = new Map();
  let [characters, visits, spins, open, hasCamera] = [0, 0, 0, 0, false];

  function write(text) {
    if ((characters += text.length) > MAX_CHARACTERS) throw new Error("The world is too large.");
    written.push(text);
  }

  function shared(node, type, field) {
    if (names.has(node)) return `USE ${names.get(node)}`;
    if (node) names.set(node, `shared${names.size}`);
    return `${node ? `DEF ${names.get(node)} ` : ""}${type} { ${list(field, numbers(node, field))}}`;
  }

  function begin(head) {
    write(`${head} children [`);
    open++;
  }

  // The transforms that begin within end with it.
  function enclose(head, children, state) {
    const before = open;
    begin(head);
    for (const child of children) visit(child, state);
    for (; open > before; open--) write("] }");
  }

  function spin(node, state) {
    const [x, y, z, step] = numbers(node, "rotation", [0, 1, 0, 0]);
    const name = `spin${spins++}`;
    const turn = [0, 1, 2, 3].map((third) => `${x} ${y} ${z} ${(Math.sign(step) * third * 2 * Math.PI) / 3}`);
    enclose(`DEF ${name} Transform {`, node.children, state);
    if (!step) return;
    write(`DEF ${name}clock TimeSensor { loop TRUE cycleInterval ${(2 * Math.PI) / Math.abs(step) / FRAMES_A_SECOND} }
      DEF ${name}turn OrientationInterpolator { key [ 0 0.3333 0.6667 1 ] ${list("keyValue", turn)}}`);
    routes.push(`ROUTE ${name}clock.fraction_changed TO ${name}turn.set_fraction ROUTE ${name}turn.value_changed TO ${name}.set_rotation`);
  }

  function chosen({ name, children }, which) {
    const one = children.slice(Math.max(which, 0), Math.max(which + 1, 0));
    // Each child of this one is a viewpoint to go to, and the world opens at the chosen one.
    if (name === "Cameras") return [...new Set([...one, ...children])];
    return which === -3 ? children : one;
  }

  function levels(node, state) {
    write(`LOD { ${list("range", numbers(node, "range"))}${copied(node, "center")}level [`);
    for (const child of node.type === "LOD" ? node.children : node.children.slice(0, 1)) enclose("Group {", [child], { ...state });
    write("] }");
  }

  function visit(node, state) {
    const { type, children } = node;
    if (++visits > MAX_VISITS) throw new Error("The world is too large.");
    if (PROPERTIES.has(type)) Object.assign(state, type === "Material" && { BaseColor: null }, { [type]: node });
    else if (Object.hasOwn(GEOMETRIES, type)) write(shape(node, state));
    else if (Object.hasOwn(MOVES, type)) begin(`Transform { ${MOVES[type](node)}`);
    else if (/^(Directional|Point|Spot)Light$/.test(type)) write(light(node));
    else if (/^(Perspective|Orthographic)Camera$/.test(type)) {
      hasCamera = true;
      write(camera(node));
    } else if (type === "Info") write(setting(node));
    else if (type === "WWWInline") write(`Inline { ${strings("url", words(node, "name"))}}`);
    else if (type === "Group") for (const child of children) visit(child, state);
    else if (type === "Switch") for (const child of chosen(node, number(node, "whichChild", -1))) visit(child, state);
    else if (type === "TransformSeparator") enclose("Group {", children, state);
    else if (type === "LOD" || type === "LevelOfDetail") levels(node, state);
    else if (type === "SpinGroup") spin(node, { ...state });
    else if (type === "WWWAnchor") {
      const target = word(node, "target") && strings("parameter", [`target=${word(node, "target")}`]);
      enclose(`Anchor { ${strings("url", words(node, "name"))}${target}description "${word(node, "description")}"`, children, { ...state });
    } else {
      if (type !== "Separator" && !UNSEEN.test(type)) lacks(`The world uses ${type}, which is not part of VRML 1.0.`);
      enclose("Group {", children, { ...state });
    }
  }

  const routes = [];
  enclose("Group {", parse(source), { shared });
  return { text: [...written, ...routes].join("\n"), hasCamera };
}
