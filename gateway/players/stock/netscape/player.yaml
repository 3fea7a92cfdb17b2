name: Netscape layers
plays: [behaviour/document-layers]
only_for: [netscape]
scripts: [../_period/period.js, layers.js, documents.js]
quirks_mode: true
block_tags: [layer, ilayer]
