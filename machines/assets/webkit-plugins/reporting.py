"""Tells a rehearsal, and the visitor, what became of a file. See gateway/players/reports.py."""

from urllib.parse import urlencode

from PyQt5.QtCore import QUrl
from PyQt5.QtNetwork import QNetworkAccessManager, QNetworkRequest
from PyQt5.QtWidgets import QApplication

REPORT_PATH = "/_gateway/report"


def report(page_url, widget, **said):
    address = QUrl(page_url).resolved(QUrl.fromEncoded(f"{REPORT_PATH}?{urlencode(said)}".encode()))
    # Not the page's own, whose requests end when the visitor moves on.
    network = QNetworkAccessManager(QApplication.instance())
    network.finished.connect(network.deleteLater)
    network.get(QNetworkRequest(address))
    # In the title, where it cannot pass for a part of the work.
    if said["state"] == "failed" and widget:
        widget.window().setWindowTitle(f"{said['player']} could not play this: {said['text']}")
