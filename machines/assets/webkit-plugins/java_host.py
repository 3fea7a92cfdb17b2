"""The Java process that runs every applet, and the line to it. See java/plugin/Browser.java."""

import itertools
import time
from pathlib import Path
from urllib.parse import quote_plus, unquote_plus

from PyQt5.QtCore import QProcess
from PyQt5.QtNetwork import QNetworkProxy


class Host:
    def __init__(self):
        self.listeners = {}
        self.ready = False
        self.tickets = itertools.count(1)
        self.process = QProcess()
        self.process.setProcessChannelMode(QProcess.ForwardedErrorChannel)
        self.process.readyReadStandardOutput.connect(self.read)
        self.process.finished.connect(self.ended)

    def start(self):
        if self.process.state() == QProcess.NotRunning:
            proxy = QNetworkProxy.applicationProxy()
            script = Path(__file__).with_name("start-java.sh")
            self.process.start("/bin/sh", [str(script), proxy.hostName(), str(proxy.port())])

    def tell(self, *words):
        line = " ".join(quote_plus(str(word), errors="replace") for word in words)
        self.process.write(f"{line}\n".encode())

    def read(self):
        while self.process.canReadLine():
            line = bytes(self.process.readLine()).decode(errors="replace").rstrip("\n")
            message, *words = map(unquote_plus, line.split(" "))
            self.ready |= message == "ready"
            # Java's own account of a crash comes this way too.
            if words and words[0].isdecimal() and (listener := self.listeners.get(int(words[0]))):
                listener.hear(message, words[1:])

    def wait_until(self, condition, seconds):
        """Holds the page still, as a call to a plug-in does, but goes on hearing Java."""
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline:
            if self.process.state() == QProcess.NotRunning:
                return
            self.process.waitForReadyRead(50)
            self.read()

    def ended(self):
        listeners, self.listeners = self.listeners, {}
        for listener in listeners.values():
            listener.hear("report", ["failed", "Java itself stopped"])
            listener.hear("withdrawn", [])
