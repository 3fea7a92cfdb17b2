// Runs first in every frame. Gives each applet, however it was written, one kind of plug-in box.
(function (plugin) {
  "use strict";
  if (window._gatewayAnswerApplet) return;
  var BOX_TYPE = "application/x-gateway-applet";
  var JAVA_CLASS_ID = /^(java:|clsid:(8AD9C840-044E-11D1-B3E9-00805F499D93|CAFEEFAC-))/i;
  var JAVA_TYPE = /^application\/(x-)?java/i;
  var LAYOUT = /^(id|name|class|style|width|height|align|hspace|vspace)$/;
  var UNCLOSED_MILLISECONDS = 2000;
  var unclosed;
  var handles = [window];
  var applets = {};

  function each(list, action) {
    Array.prototype.slice.call(list).forEach(action);
  }

  function isJava(element) {
    return element.localName === "applet" ||
      JAVA_CLASS_ID.test(element.getAttribute("classid")) ||
      JAVA_TYPE.test(element.getAttribute("type") || element.getAttribute("codetype"));
  }

  // Until the parser has passed the end tag, more parameters may come.
  function isWhole(element) {
    for (var node = element; node; node = node.parentNode) if (node.nextSibling) return true;
    return element.localName === "embed" || document.readyState !== "loading";
  }

  function parametersOf(element) {
    var found = Object.create(null);
    var classId = element.getAttribute("classid") || "";
    each(element.attributes, function (attribute) {
      found[attribute.name.toLowerCase()] = attribute.value;
    });
    // For Internet Explorer, this is where the plug-in itself could be had.
    if (/^clsid:/i.test(classId)) delete found.codebase;
    if (/^java:/i.test(classId)) found.code = classId.slice("java:".length);
    each(element.querySelectorAll("param[name]"), function (param) {
      var name = param.name.trim().toLowerCase();
      var isSettled = element.localName === "applet" && /^(code|codebase|archive)$/.test(name);
      var isNested = param.parentNode !== element;
      if (!(name in found && (isSettled || isNested))) found[name] = param.value;
    });
    ["code", "codebase", "archive"].forEach(function (name) {
      if (found["java_" + name]) found[name] = found["java_" + name];
    });
    if (!found.code) found.code = found.src || found.data || "";
    return found;
  }

  // An <applet> stays, so that scripts and styles still find it. The box is its only content.
  function place(element) {
    var parameters = parametersOf(element);
    var holder = element;
    if (element.localName !== "applet") {
      holder = document.createElement("applet");
      each(element.attributes, function (attribute) {
        if (LAYOUT.test(attribute.name)) holder.setAttribute(attribute.name, attribute.value);
      });
      element.parentNode.replaceChild(holder, element);
    }
    if (!holder.hasAttribute("code")) holder.setAttribute("code", parameters.code);
    if (getComputedStyle(holder).display === "inline") holder.style.display = "inline-block";
    var id = plugin.declare(JSON.stringify([document.URL, document.baseURI, parameters]));
    var box = document.createElement("embed");
    box.setAttribute("type", BOX_TYPE);
    box.setAttribute("applet", id);
    box.setAttribute("style", "display:block;width:100%;height:100%;min-width:1px;min-height:1px");
    holder.textContent = "";
    holder.appendChild(box);
    applets[id] = { holder: holder, written: element, box: box };
  }

  function placeAll(hasWaited) {
    clearTimeout(unclosed);
    each(document.querySelectorAll("applet, object, embed"), function (element) {
      var isPlaced = element.firstChild && element.firstChild.type === BOX_TYPE;
      var outer = element.parentElement && element.parentElement.closest("applet, object");
      if (isPlaced || !isJava(element) || (outer && isJava(outer))) return;
      if (!document.documentElement.contains(element)) return;
      if (hasWaited === true || isWhole(element)) return place(element);
      // A script that writes a window often never closes its document.
      unclosed = setTimeout(placeAll, UNCLOSED_MILLISECONDS, true);
    });
  }

  function encode(value) {
    if (value === null || value === undefined) return "u";
    var letter = { boolean: "b", number: "n", string: "s" }[typeof value];
    if (letter) return letter + value;
    if (handles.indexOf(value) < 0) handles.push(value);
    return "o" + handles.indexOf(value);
  }

  function decode(word) {
    var text = word.slice(1);
    if (word[0] === "e") throw new Error(text);
    return { b: text === "true", n: Number(text), s: text, o: handles[text], u: null }[word[0]];
  }

  var actions = {
    get: function (object, key) { return object[key]; },
    set: function (object, key, values) { object[key] = values[0]; },
    remove: function (object, key) { delete object[key]; },
    call: function (object, key, values) { return object[key].apply(object, values); },
    eval: function (object, code) { return (object.eval ? object : window).eval(code); },
    show: function (object, url, values) { window.open(url, values[0]); },
    offer: function (object, id, names) {
      names.forEach(function (name) {
        if (name in applets[id].holder) return;
        applets[id].holder[name] = applets[id].written[name] = function () {
          var words = Array.prototype.map.call(arguments, encode);
          return decode(plugin.call(id, name, JSON.stringify(words)));
        };
      });
    },
  };

  Object.defineProperty(window, "_gatewayAnswerApplet", {
    value: function (words) {
      try {
        var values = words.slice(1).map(decode);
        return encode(actions[words[0]](values[0], values[1], values.slice(2)));
      } catch (error) {
        return "e" + error;
      }
    },
  });

  // Browsers held `onload` back until applets could be called, and pages count on it.
  function awaitScriptedApplets() {
    placeAll();
    var handlers = document.body ? document.body.getAttribute("onload") : "";
    var code = Array.prototype.map.call(document.scripts, function (script) {
      return script.text;
    }).concat(handlers).join();
    Object.keys(applets).forEach(function (id) {
      var holder = applets[id].holder;
      var isNamed = ["applets", holder.name, holder.id].some(function (name) {
        return name && code.indexOf(name) >= 0;
      });
      // Reading a property makes WebKit create the box now.
      if (isNamed && applets[id].box.objectName !== undefined) plugin.awaitStart(Number(id));
    });
  }

  function escaped(text) {
    return String(text).replace(/&/g, "&amp;").replace(/"/g, "&quot;");
  }

  function writeApplet(attributes, parameters) {
    var tag = "<applet";
    Object.keys(attributes).forEach(function (name) {
      tag += " " + name + '="' + escaped(attributes[name]) + '"';
    });
    tag += ">";
    Object.keys(parameters || {}).forEach(function (name) {
      tag += '<param name="' + escaped(name) + '" value="' + escaped(parameters[name]) + '">';
    });
    document.write(tag + "</applet>");
  }

  // Pages took deployJava.js from Sun's site, so few archives hold it. A copy replaces this.
  window.deployJava = {
    runApplet: writeApplet,
    writeAppletTag: writeApplet,
    getJREs: function () { return ["1.6.0_45"]; },
    versionCheck: function () { return true; },
    isPluginInstalled: function () { return true; },
    isPlugin2: function () { return true; },
    setInstallerType: function () {},
    setAdditionalPackages: function () {},
  };
  Navigator.prototype.javaEnabled = function () { return true; };

  new MutationObserver(placeAll).observe(document, { childList: true, subtree: true });
  document.addEventListener("DOMContentLoaded", placeAll);
  window.addEventListener("load", awaitScriptedApplets);
  placeAll();
})(window._gatewayJava);
