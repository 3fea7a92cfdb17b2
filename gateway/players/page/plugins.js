// Pages that look for a plug-in before they embed anything find the ones that players stand in for.
function namedList(items, key, kind) {
  const list = Object.create(kind.prototype);
  const hidden = (name, value) => Object.defineProperty(list, name, { value, configurable: true });
  items.forEach((item, index) => {
    Object.defineProperty(list, index, { value: item, enumerable: true });
    if (!Object.hasOwn(list, item[key])) hidden(item[key], item);
  });
  hidden("length", items.length);
  hidden("item", (index) => items[index] ?? null);
  hidden("namedItem", (name) => items.find((item) => item[key] === name) ?? null);
  hidden("refresh", () => {});
  hidden(Symbol.iterator, () => items.values());
  return list;
}

function announcePlugins() {
  const plugins = [...navigator.plugins];
  const allTypes = [...navigator.mimeTypes];
  for (const { name, description, types } of [...players.values()].flatMap((each) => each.plugins)) {
    const own = Object.entries(types).map(([type, suffixes]) => ({ type, suffixes, description: name }));
    const plugin = namedList(own, "type", Plugin);
    for (const [key, value] of Object.entries({ name, description, filename: name })) {
      Object.defineProperty(plugin, key, { value });
    }
    for (const type of own) type.enabledPlugin = plugin;
    plugins.push(plugin);
    allTypes.push(...own);
  }
  // Pages ask for the version of their day, as in plugins["Shockwave Flash 2.0"].
  const stem = (name) => name.toLowerCase().replace(/[\s\d.]+$/, "");
  const anyVersion = {
    get: (list, key) => list[key] ?? (typeof key === "string" ? plugins.find(({ name }) => stem(name) === stem(key)) : undefined),
  };
  const lists = {
    plugins: new Proxy(namedList(plugins, "name", PluginArray), anyVersion),
    mimeTypes: namedList(allTypes, "type", MimeTypeArray),
  };
  for (const [name, list] of Object.entries(lists)) {
    Object.defineProperty(navigator, name, { get: () => list, configurable: true });
  }
}
