name: Explorer scripting
plays: [behaviour/document-all]
only_for: [explorer]
scripts: [../_period/period.js, collections.js, filters.js, styles.js]
quirks_mode: true
