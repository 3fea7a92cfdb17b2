// Only this side knows the extension's address; configure.js runs among the page's own scripts.
document.documentElement.setAttribute("data-ruffle-folder", chrome.runtime.getURL("ruffle/"));
