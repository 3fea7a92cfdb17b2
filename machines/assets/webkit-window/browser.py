"""A small browser window around QtWebKit. Runs inside a guest, on the system's Python.

Usage: browser.py PROXY_HOST:PORT URL
"""

import sys

from player import PlayerFactory, embedding_page, play_linked_file
from PyQt5 import sip
from PyQt5.QtCore import Qt, QUrl
from PyQt5.QtNetwork import QNetworkProxy, QSslConfiguration
from PyQt5.QtWebKit import QWebSettings
from PyQt5.QtWebKitWidgets import QWebPage, QWebView
from PyQt5.QtWidgets import QApplication, QLineEdit, QMainWindow

HANDLED_BY_MEDIA_ENGINE = 203

open_windows = set()


class Page(QWebPage):
    def extension(self, extension, option, output):
        """Qt reports a link to a sound or film as an error. The player takes it from there."""
        if extension != QWebPage.ErrorPageExtension:
            return super().extension(extension, option, output)
        option = sip.cast(option, QWebPage.ErrorPageExtensionOption)
        if option.domain != QWebPage.WebKit or option.error != HANDLED_BY_MEDIA_ENGINE:
            return False
        output = sip.cast(output, QWebPage.ErrorPageExtensionReturn)
        output.baseUrl = option.url
        output.content = embedding_page(option.url, "video/mpeg").encode()  # any type it plays
        return True


class View(QWebView):
    plugin_factory = PlayerFactory

    def __init__(self):
        super().__init__()
        self.setPage(Page(self))
        self.page().setPluginFactory(self.plugin_factory(self))
        self.page().setForwardUnsupportedContent(True)
        self.page().unsupportedContent.connect(play_linked_file)

    def createWindow(self, kind):
        return Window(popup=True).view


class Window(QMainWindow):
    def __init__(self, popup=False):
        super().__init__()
        self.view = View()
        self.setCentralWidget(self.view)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.view.titleChanged.connect(self.setWindowTitle)
        self.view.page().windowCloseRequested.connect(self.close)
        if popup:
            # The window manager maximises every window that is not a dialog.
            self.setWindowFlags(Qt.Dialog)
            self.resize(800, 600)
            self.view.page().geometryChangeRequested.connect(self.place)
        else:
            self.add_toolbar()
            self.setWindowState(Qt.WindowMaximized)
        open_windows.add(self)
        self.show()

    def add_toolbar(self):
        toolbar = self.addToolBar("Navigation")
        toolbar.setMovable(False)
        for action in (QWebPage.Back, QWebPage.Forward, QWebPage.Reload):
            toolbar.addAction(self.view.pageAction(action))
        address = QLineEdit(readOnly=True, focusPolicy=Qt.NoFocus)
        self.view.urlChanged.connect(lambda url: address.setText(url.toDisplayString()))
        toolbar.addWidget(address)

    def place(self, area):
        self.setGeometry(area.intersected(QApplication.primaryScreen().geometry()))

    def closeEvent(self, event):
        open_windows.discard(self)


def main(proxy, url):
    application = QApplication(sys.argv[:1])
    host, port = proxy.split(":")
    QNetworkProxy.setApplicationProxy(QNetworkProxy(QNetworkProxy.HttpProxy, host, int(port)))
    tls = QSslConfiguration.defaultConfiguration()
    tls.addCaCertificates("/run/gateway/ca.pem")
    QSslConfiguration.setDefaultConfiguration(tls)
    for setting in (
        QWebSettings.JavascriptCanOpenWindows,
        QWebSettings.JavascriptCanCloseWindows,
        QWebSettings.LocalStorageEnabled,
        QWebSettings.PluginsEnabled,
    ):
        QWebSettings.globalSettings().setAttribute(setting, True)
    Window().view.load(QUrl.fromEncoded(url.encode()))
    return application.exec_()


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
