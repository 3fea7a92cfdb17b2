"""Stands where the Java plug-in stood: gives each applet a window in its place in the page."""

import json
from pathlib import Path

from java_host import Host
from PyQt5 import sip
from PyQt5.QtCore import QObject, QTimer, pyqtSlot
from PyQt5.QtWidgets import QWidget
from reporting import report

BOX_TYPE = "application/x-gateway-applet"
READY_SECONDS = 60
START_SECONDS = 20
CALL_SECONDS = 10
PAGE_SCRIPT = Path(__file__).with_name("applets.js").read_text()
# What scripts look for in `navigator.mimeTypes`.
VERSIONS = ("1.1", "1.1.1", "1.1.2", "1.1.3", "1.2", "1.2.2", "1.3", "1.3.1", "1.4", "1.4.2", "1.5")
JAVA_TYPES = [
    "application/x-java-vm",
    "application/x-java-applet",
    *(f"application/x-java-applet;version={version}" for version in (*VERSIONS, "1.6")),
    "application/x-java-applet;jpi-version=1.6.0_45",
]

host = Host()
declared = {}
bridges = set()


class Applet:
    """What a page declared, and what has become of it."""

    def __init__(self, frame, document, base, parameters):
        self.id = next(host.tickets)
        self.frame, self.parameters = frame, parameters
        # A window that a script wrote has no address of its own.
        self.document, self.base = document if document.startswith("http") else base, base
        self.source = parameters["code"]
        self.box = None
        self.settled = False
        self.results = {}

    def open(self, box):
        if self.id in host.listeners or box is not self.box:
            return
        size = {"width": box.width(), "height": box.height()}
        # Applets parse these as numbers, though the page may give a percentage.
        size = {key: n for key, n in size.items() if not self.parameters.get(key, "").isdecimal()}
        pairs = [word for pair in (self.parameters | size).items() for word in pair]
        host.start()
        host.listeners[self.id] = self
        place = (int(box.surface.winId()), box.width(), box.height())
        host.tell("open", self.id, *place, self.document, self.base, *pairs)

    def close(self):
        self.box = None
        if host.listeners.pop(self.id, None):
            host.tell("close", self.id)

    def hear(self, message, words):
        if message == "source":
            self.source = words[0]
        elif message == "report":
            state, text = words
            report(self.document, self.box, player="Java", state=state, url=self.source, text=text)
        elif message == "result":
            self.results[words[0]] = words[1]
        elif message == "ask":
            host.tell("answer", words[0], self.ask_page(words[1:]))
        elif message == "methods":
            self.ask_page(["offer", "o0", f"n{self.id}", *(f"s{name}" for name in words)])
        elif message in ("shown", "withdrawn"):
            self.settled = True
            if self.box:
                self.box.surface.setVisible(message == "shown")

    def ask_page(self, words):
        if sip.isdeleted(self.frame):
            return "u"
        return self.frame.evaluateJavaScript(f"_gatewayAnswerApplet({json.dumps(words)})") or "u"


class Box(QWidget):
    """Shows the page through itself until the applet has started, and if it never does."""

    def __init__(self, applet):
        super().__init__()
        self.applet = applet
        self.surface = QWidget(self)
        self.surface.hide()
        applet.close()
        applet.box = self
        self.destroyed.connect(lambda: applet.box is self and applet.close())
        # By then WebKit has given it its size and its parent.
        QTimer.singleShot(0, lambda: applet.open(self))

    def resizeEvent(self, event):
        self.surface.resize(self.size())
        if self.applet.id in host.listeners:
            host.tell("size", self.applet.id, self.width(), self.height())


class Bridge(QObject):
    """Puts applets.js into a frame's every document, and is what it calls."""

    def __init__(self, frame):
        super().__init__(frame)
        self.frame = frame
        bridges.add(self)
        frame.destroyed.connect(lambda: bridges.discard(self))
        frame.javaScriptWindowObjectCleared.connect(self.enter)
        for signal in (frame.urlChanged, frame.initialLayoutCompleted, frame.loadFinished):
            signal.connect(self.wake)

    def wake(self):
        """A page has no window object to enter until some script has run."""
        self.frame.evaluateJavaScript("0")

    def enter(self):
        self.frame.addToJavaScriptWindowObject("_gatewayJava", self)
        self.frame.evaluateJavaScript(PAGE_SCRIPT)

    @pyqtSlot(str, result=int)
    def declare(self, description):
        applet = Applet(self.frame, *json.loads(description))
        declared[applet.id] = applet
        return applet.id

    @pyqtSlot(int)
    def awaitStart(self, number):
        if (applet := declared.get(number)) and applet.box:
            applet.open(applet.box)
            host.wait_until(lambda: applet.settled, START_SECONDS)

    @pyqtSlot(int, str, str, result=str)
    def call(self, number, method, arguments):
        if not (applet := host.listeners.get(number)):
            return "eThe applet is not running"
        ticket = str(next(host.tickets))
        host.tell("call", number, ticket, method, *json.loads(arguments))
        host.wait_until(lambda: ticket in applet.results, CALL_SECONDS)
        return applet.results.pop(ticket, "u")


def serve(page):
    # The first page waits for Java, so that it is not judged before its applets can run.
    host.start()
    host.wait_until(lambda: host.ready, READY_SECONDS)
    Bridge(page.mainFrame())
    page.frameCreated.connect(Bridge)


def box_for(attributes):
    number = attributes.get("applet", "")
    applet = declared.get(int(number)) if number.isdecimal() else None
    return applet and Box(applet)
