"""Stands where a media plug-in stood: plays embedded and linked sound and film with GStreamer."""

from html import escape

from PyQt5.QtCore import Qt
from PyQt5.QtNetwork import QNetworkRequest
from PyQt5.QtWebKit import QWebPluginFactory
from PyQt5.QtWebKitWidgets import QWebView

EXTENSIONS = {
    "application/ogg": "",
    "application/vnd.rn-realmedia": "rm",
    "audio/aiff": "",
    "audio/basic": "au snd",
    "audio/flac": "flac",
    "audio/mid": "",
    "audio/midi": "mid midi",
    "audio/mp3": "",
    "audio/mp4": "m4a",
    "audio/mpeg": "mp3 mp2",
    "audio/ogg": "ogg oga opus",
    "audio/wav": "",
    "audio/x-aiff": "aif aiff aifc",
    "audio/x-midi": "",
    "audio/x-ms-wma": "wma",
    "audio/x-pn-realaudio-plugin": "ra",
    "audio/x-wav": "wav",
    "video/3gpp": "3gp",
    "video/avi": "",
    "video/mp4": "mp4 m4v",
    "video/mpeg": "mpg mpeg",
    "video/ogg": "ogv",
    "video/quicktime": "mov qt",
    "video/webm": "webm",
    "video/x-flv": "flv",
    "video/x-ms-asf": "asf",
    "video/x-ms-wmv": "wmv",
    "video/x-msvideo": "avi",
}


def player_page(url, media_type, autoplay=True, loop=False):
    options = ["autoplay"] * autoplay + ["loop"] * loop
    if media_type.startswith("audio/") or not autoplay:
        options.append("controls")
    return (
        '<body style="margin:0;overflow:hidden;background:black">'
        f'<video src="{escape(bytes(url.toEncoded()).decode())}" {" ".join(options)} '
        'style="width:100%;height:100%" onclick="controls = true"></video></body>'
    )


def play_linked_file(reply):
    """For a link to something that WebKit cannot show. Nothing is ever saved."""
    media_type = (reply.header(QNetworkRequest.ContentTypeHeader) or "").split(";")[0].lower()
    frame, url = reply.request().originatingObject(), reply.url()
    reply.abort()
    if frame and media_type in EXTENSIONS:
        frame.setHtml(player_page(url, media_type), url)


class PlayerFactory(QWebPluginFactory):
    def plugins(self):
        media_types = []
        for name, extensions in EXTENSIONS.items():
            media_types.append(QWebPluginFactory.MimeType())
            media_types[-1].name, media_types[-1].fileExtensions = name, extensions.split()
        plugin = QWebPluginFactory.Plugin()
        plugin.name, plugin.mimeTypes = "GStreamer player", media_types
        return [plugin]

    def create(self, media_type, url, names, values):
        if not media_type:
            extension = url.path().rpartition(".")[2].lower()
            media_type = next(
                (t for t, known in EXTENSIONS.items() if extension in known.split()), ""
            )
        if media_type.lower() not in EXTENSIONS:
            return None
        given = {name.lower(): value.lower() for name, value in zip(names, values, strict=True)}
        autoplay = given.get("autostart", given.get("autoplay")) not in ("false", "0", "no")
        loop = given.get("loop") in ("true", "-1", "infinite")
        view = QWebView(focusPolicy=Qt.NoFocus)
        view.setHtml(player_page(url, media_type.lower(), autoplay, loop), url)
        return view
