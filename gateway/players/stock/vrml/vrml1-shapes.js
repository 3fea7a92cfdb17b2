// Writes a shape of VRML 1.0 as one of VRML 97. `state` holds the latest node of each type.
import { copied, flag, list, number, numbers, strings, word, words } from "./vrml1-parser.js";

const GREY = [0.8, 0.8, 0.8];
const sum = (colour) => colour[0] + colour[1] + colour[2];

// With no diffuse colour, or with lighting off, a shape shows its colours as they are.
function paintOf({ Material: material, BaseColor: base, LightModel: model }) {
  const diffuse = numbers(base, "rgb", numbers(material, "diffuseColor", GREY));
  const emissive = numbers(material, "emissiveColor");
  const glows = !diffuse.some(Boolean) && emissive.length > diffuse.length;
  return { colours: glows ? emissive : diffuse, isLit: !glows && word(model, "model") !== "BASE_COLOR" };
}

function materialOf(state, { isDrawn, hasColours }) {
  const { Material: material } = state;
  const { colours, isLit } = paintOf(state);
  const first = (name) => numbers(material, name, [0, 0, 0]).slice(0, 3);
  const three = (name, colour) => (colour.length === 3 ? `${name} ${colour.join(" ")} ` : "");
  const colour = colours.slice(0, 3);
  const transparency = `transparency ${number(material, "transparency", 0)}`;
  if (!isLit && hasColours) return "";
  if (!isLit || isDrawn) {
    const glow = isLit && first("emissiveColor").some(Boolean) ? first("emissiveColor") : colour;
    return `material Material { diffuseColor 0 0 0 ${three("emissiveColor", glow)}${transparency} }`;
  }
  const ambient = Math.min(sum(numbers(material, "ambientColor", [0.2, 0.2, 0.2])) / sum(colour), 1) || 0;
  return `material Material { ${three("diffuseColor", colour)}${three("specularColor", first("specularColor"))}
    ${three("emissiveColor", first("emissiveColor"))}ambientIntensity ${ambient}
    shininess ${number(material, "shininess", 0.2)} ${transparency} }`;
}

function textureOf({ Texture2: texture, Texture2Transform: placing }) {
  const repeats = ["S", "T"].map((axis) => flag(`repeat${axis}`, word(texture, `wrap${axis}`) !== "CLAMP")).join("");
  const source = word(texture, "filename")
    ? `ImageTexture { ${strings("url", words(texture, "filename"))}`
    : number(texture, "image") && `PixelTexture { ${copied(texture, "image")}`;
  if (!source) return "";
  const moves = copied(placing, "translation") + copied(placing, "rotation") + copied(placing, "scaleFactor", "scale") + copied(placing, "center");
  return `texture ${source}${repeats}} ${moves && `textureTransform TextureTransform { ${moves}}`}`;
}

function indexesOf(node, name) {
  const given = numbers(node, name);
  return given.some((index) => index >= 0) ? given : null;
}

// VRML 97 has no binding that takes values in the order in which corners come, so they are numbered.
function bound(node, kind, binding, indexName, count) {
  const corners = numbers(node, "coordIndex", [0]);
  const given = binding.endsWith("INDEXED") && indexesOf(node, indexName);
  const isPerVertex = binding.includes("VERTEX");
  let next = 0;
  const inOrder = isPerVertex
    ? corners.map((corner) => (corner < 0 ? -1 : binding.endsWith("INDEXED") ? corner : next++))
    : corners.filter((corner, at) => corner >= 0 && !(corners[at - 1] >= 0)).map(() => next++);
  const indexes = (given || inOrder).map((index) => (index < 0 ? -1 : index % count));
  return flag(`${kind}PerVertex`, isPerVertex) + list(`${kind}Index`, indexes);
}

function coloursOf(node, state) {
  const binding = word(state.MaterialBinding, "value");
  const { colours } = paintOf(state);
  if (!binding.startsWith("PER_") || colours.length <= 3) return "";
  return `color Color { ${list("color", colours)}} ${bound(node, "color", binding, "materialIndex", Math.floor(colours.length / 3))}`;
}

function normalsOf(node, state) {
  const binding = word(state.NormalBinding, "value", "DEFAULT").replace("DEFAULT", "PER_VERTEX_INDEXED");
  const count = Math.floor((state.Normal?.fields.get("vector")?.length ?? 0) / 3);
  if (!count || !binding.startsWith("PER_")) return "";
  return `normal ${state.shared(state.Normal, "Normal", "vector")} ${bound(node, "normal", binding, "normalIndex", count)}`;
}

const cornersOf = (node, state) =>
  `coord ${state.shared(state.Coordinate3, "Coordinate", "point")} ${list("coordIndex", numbers(node, "coordIndex", [0]))}`;

function faces(node, state) {
  const { ShapeHints: hints, TextureCoordinate2: places } = state;
  const ordering = word(hints, "vertexOrdering");
  const mapped = places ? `texCoord ${state.shared(places, "TextureCoordinate", "point")} ${list("texCoordIndex", indexesOf(node, "textureCoordIndex") ?? [])}` : "";
  return `IndexedFaceSet { ${cornersOf(node, state)}${coloursOf(node, state)}${normalsOf(node, state)}${mapped}
    ${flag("solid", word(hints, "shapeType") === "SOLID" && ordering.endsWith("CLOCKWISE"))}${flag("ccw", ordering !== "CLOCKWISE")}
    ${flag("convex", word(hints, "faceType", "CONVEX") === "CONVEX")}creaseAngle ${number(hints, "creaseAngle", 0.5)} }`;
}

function points(node, state) {
  const [start, count] = [number(node, "startIndex", 0), number(node, "numPoints", -1)];
  const chosen = numbers(state.Coordinate3, "point").slice(3 * start, count < 0 ? undefined : 3 * (start + count));
  const { colours } = paintOf(state);
  const isColoured = word(state.MaterialBinding, "value").startsWith("PER_") && colours.length >= chosen.length;
  return `PointSet { coord Coordinate { ${list("point", chosen)}} ${isColoured ? `color Color { ${list("color", colours)}}` : ""} }`;
}

function text(node, { FontStyle: font }) {
  const style = ["BOLD", "ITALIC"].filter((each) => words(font, "style").includes(each)).join("") || "PLAIN";
  const justify = { CENTER: "MIDDLE", RIGHT: "END" }[word(node, "justification")] ?? "BEGIN";
  return `Text { ${strings("string", words(node, "string"))}${list("length", numbers(node, "width"))}
    fontStyle FontStyle { size ${number(font, "size", 10)} family "${word(font, "family", "SERIF")}"
    style "${style}" justify "${justify}" ${copied(node, "spacing")}} }`;
}

function parts(node, names) {
  const shown = node.fields.has("parts") ? words(node, "parts") : ["ALL"];
  return names.map((name) => flag(name, shown.some((part) => part === "ALL" || part.startsWith(name.toUpperCase())))).join("");
}

// A room was often one cube, seen from within.
export const GEOMETRIES = {
  Cube: (node) => `Box { solid FALSE size ${["width", "height", "depth"].map((side) => number(node, side, 2)).join(" ")} }`,
  Sphere: (node) => `Sphere { solid FALSE ${copied(node, "radius")}}`,
  Cone: (node) => `Cone { solid FALSE ${copied(node, "bottomRadius")}${copied(node, "height")}${parts(node, ["side", "bottom"])}}`,
  Cylinder: (node) => `Cylinder { solid FALSE ${copied(node, "radius")}${copied(node, "height")}${parts(node, ["side", "top", "bottom"])}}`,
  IndexedFaceSet: faces,
  IndexedLineSet: (node, state) => `IndexedLineSet { ${cornersOf(node, state)}${coloursOf(node, state)}}`,
  PointSet: points,
  AsciiText: text,
};

export function shape(node, state) {
  const geometry = GEOMETRIES[node.type](node, state);
  const kind = { isDrawn: /Line|Point/.test(node.type), hasColours: geometry.includes("color Color {") };
  return `Shape { appearance Appearance { ${materialOf(state, kind)} ${textureOf(state)} } geometry ${geometry} }`;
}
