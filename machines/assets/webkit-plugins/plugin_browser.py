"""The WebKit window with Java and Director. Usage: plugin_browser.py PROXY_HOST:PORT URL"""

import sys

import applets
import director
from browser import View, main
from player import PlayerFactory
from PyQt5.QtWebKit import QWebPluginFactory


def described(name, media_types, extensions=()):
    """As scripts find it in `navigator.plugins`."""
    listed = []
    for each in media_types:
        listed.append(QWebPluginFactory.MimeType())
        listed[-1].name, listed[-1].fileExtensions = each, list(extensions)
    plugin = QWebPluginFactory.Plugin()
    plugin.name, plugin.description, plugin.mimeTypes = name, name, listed
    return plugin


class PluginFactory(PlayerFactory):
    def __init__(self, view):
        super().__init__(view)
        self.network = view.page().networkAccessManager()
        applets.serve(view.page())
        view.page().unsupportedContent.connect(director.play_linked_movie)

    def plugins(self):
        return [
            *super().plugins(),
            described("Java(TM) Plug-in 1.6.0_45", [*applets.JAVA_TYPES, applets.BOX_TYPE]),
            described("Shockwave for Director", [director.MEDIA_TYPE], director.EXTENSIONS),
        ]

    def create(self, media_type, url, names, values):
        if media_type == applets.BOX_TYPE:
            return applets.box_for(dict(zip(names, values, strict=True)))
        if director.is_movie(media_type, url):
            return director.Movie(url, self.network)
        return super().create(media_type, url, names, values)


if __name__ == "__main__":
    View.plugin_factory = PluginFactory
    sys.exit(main(*sys.argv[1:]))
