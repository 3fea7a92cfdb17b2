"""Stands where a media plug-in stood: plays embedded and linked sound and film with GStreamer."""

from html import escape

from PyQt5.QtCore import Qt, QTemporaryFile, QUrl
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


class Player(QWebView):
    """Fetches the whole file first: this WebKit often fails when it seeks over the network."""

    def __init__(self, url, options):
        super().__init__(focusPolicy=Qt.NoFocus)
        self.options = options
        self.file = QTemporaryFile(self)
        request = QNetworkRequest(url)
        request.setAttribute(QNetworkRequest.FollowRedirectsAttribute, True)
        self.reply = self.page().networkAccessManager().get(request)
        self.reply.finished.connect(self.play)

    def play(self):
        if self.reply.error() or not self.file.open():
            return
        self.file.write(without_padding(bytes(self.reply.readAll())))
        self.file.flush()
        url = QUrl.fromLocalFile(self.file.fileName())
        self.setHtml(
            '<body style="margin:0;overflow:hidden;background:black">'
            f'<video src="{url.toString()}" {" ".join(self.options)} '
            'style="width:100%;height:100%" onclick="controls = true"></video></body>',
            QUrl("file:///"),
        )


def without_padding(content):
    """GStreamer 1.22 refuses a WAV file that ends in the pad byte after an odd count of samples."""
    start = content.find(b"data", 12, 4096) + 8
    if content[8:12] != b"WAVE" or start < 8:
        return content
    size = int.from_bytes(content[start - 4 : start], "little")
    return content[:-1] if size % 2 and start + size + 1 == len(content) else content


def embedding_page(url, media_type):
    source = escape(bytes(url.toEncoded()).decode())
    return (
        '<body style="margin:0;overflow:hidden">'
        f'<embed src="{source}" type="{media_type}" width="100%" height="100%"></body>'
    )


def play_linked_file(reply):
    """For a link to something that WebKit cannot show. Nothing is ever saved."""
    media_type = (reply.header(QNetworkRequest.ContentTypeHeader) or "").split(";")[0].lower()
    frame, url = reply.request().originatingObject(), reply.url()
    reply.abort()
    if frame and media_type in EXTENSIONS:
        frame.setHtml(embedding_page(url, media_type), url)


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
        controls = media_type.lower().startswith("audio/") or not autoplay
        return Player(url, ["autoplay"] * autoplay + ["loop"] * loop + ["controls"] * controls)
