guarded(announcePlugins);
guarded(watchEmbeddings);
changes.observe(document, { childList: true, subtree: true });
digest([{ addedNodes: [...document.childNodes] }]);
