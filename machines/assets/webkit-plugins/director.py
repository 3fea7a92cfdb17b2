"""Stands where Shockwave stood: plays Director 4 movies in their place, with ScummVM."""

import contextlib
import re
import sys
from pathlib import Path

from player import embedding_page
from PyQt5.QtCore import QProcess, QTemporaryDir, QTimer
from PyQt5.QtNetwork import QNetworkRequest
from PyQt5.QtWidgets import QWidget
from reporting import report

MEDIA_TYPE = "application/x-director"
EXTENSIONS = ["dcr", "dir", "dxr"]
SCUMMVM = Path("/usr/games/scummvm")
LOOK_MILLISECONDS = 200
LOOKS_UNTIL_PLAYING = 10
START_MILLISECONDS = 60_000
SCORE_LOADED = "Score::loadFrames"
# Its window must stay out of the window manager's hands, and take the first click.
SDL_HINTS = (
    "SDL_X11_FORCE_OVERRIDE_REDIRECT=1",
    "SDL_MOUSE_FOCUS_CLICKTHROUGH=1",
    "SDL_RENDER_DRIVER=software",
    "SDL_FRAMEBUFFER_ACCELERATION=0",
)
SETTINGS = "[movie]\nengineid=director\ngameid=director\npath=.\nstart_movie=movie.dcr\n"
LACKING = re.compile(
    r"STUB: (?!Score::loadFrames).*"
    r"|.*(?:[Uu]nhandled|Lingo error|[Mm]ovie .*(?:not exist|not found)).*"
)
FATAL = re.compile(r"^ERROR: .*|^Debugger started.*|Cannot open main movie")


def is_movie(media_type, url):
    extension = url.path().rpartition(".")[2].lower()
    return media_type.lower().startswith(MEDIA_TYPE) or extension in EXTENSIONS


def play_linked_movie(reply):
    """Also for an `embed` with no type, which WebKit takes for a frame."""
    frame, url = reply.request().originatingObject(), reply.url()
    if frame and is_movie(reply.header(QNetworkRequest.ContentTypeHeader) or "", url):
        reply.abort()
        frame.setHtml(embedding_page(url, MEDIA_TYPE), url)


def is_of_director_4(movie):
    """Later releases put their number in the first chunk, and ScummVM cannot play them."""
    if movie[12:16] in (b"Fver", b"revF"):
        return movie[17:18] < b"\x88"
    return movie[12:16] in (b"imap", b"pami") and not any(movie[28:32])


class Movie(QWidget):
    def __init__(self, url, network):
        super().__init__()
        self.url, self.told, self.looks, self.has_score = url, set(), 0, False
        self.surface = QWidget(self)
        self.surface.hide()
        self.folder = QTemporaryDir()
        self.process = QProcess(self)
        self.timer = QTimer(self, interval=LOOK_MILLISECONDS, timeout=self.adopt_window)
        self.display = self.stage = None
        request = QNetworkRequest(url)
        request.setAttribute(QNetworkRequest.FollowRedirectsAttribute, True)
        self.reply = network.get(request)
        self.reply.setParent(self)
        self.reply.finished.connect(self.play)

    def play(self):
        movie = bytes(self.reply.readAll())
        if self.reply.error():
            self.tell("failed", "the movie is missing")
        elif not is_of_director_4(movie):
            self.tell("failed", "the movie needs Shockwave for Director 5 or later")
        elif not SCUMMVM.exists():
            self.tell("failed", "ScummVM is not installed")
        else:
            self.start(movie)

    def start(self, movie):
        from Xlib.display import Display  # installed with ScummVM; applets need neither

        folder = Path(self.folder.path())
        (folder / "movie.dcr").write_bytes(movie)
        (folder / "director-movie").write_text("movie\nMovie\nwin\n404\n")
        (folder / "settings.ini").write_text(SETTINGS)
        self.display = Display()
        self.display.set_error_handler(lambda *_: None)  # a window may go at any moment
        self.destroyed.connect(self.display.close)
        self.process.setWorkingDirectory(str(folder))
        self.process.setProcessChannelMode(QProcess.MergedChannels)
        self.process.readyRead.connect(self.read)
        self.process.finished.connect(self.ended)
        options = ["--config=settings.ini", "--scale-factor=1", "--gfx-mode=surfacesdl", "movie"]
        self.process.start("env", [*SDL_HINTS, str(SCUMMVM), *options])
        self.timer.start()
        QTimer(self, singleShot=True, timeout=self.give_up).start(START_MILLISECONDS)

    def give_up(self):
        if "playing" not in self.told:
            self.tell("failed", "the movie did not start")

    def adopt_window(self):
        """Again and again, since ScummVM moves or replaces its window when the stage changes."""
        from Xlib.error import XError

        owner = self.display.intern_atom("_NET_WM_PID")
        with contextlib.suppress(XError):
            for window in self.display.screen().root.query_tree().children:
                found = window.get_full_property(owner, 0)
                if found and found.value[0] == self.process.processId():
                    window.reparent(int(self.surface.winId()), 0, 0)
                    self.stage = window
            # Without a score, the window holds only ScummVM's own message.
            if self.stage and self.has_score:
                self.stage.configure(x=0, y=0)
                self.display.sync()
                self.surface.resize(self.size())
                self.surface.show()
                self.looks += 1
        if self.looks == LOOKS_UNTIL_PLAYING:
            self.tell("playing")

    def read(self):
        while self.process.canReadLine():
            line = bytes(self.process.readLine()).decode(errors="replace")
            print(line, end="", file=sys.stderr)
            self.has_score |= SCORE_LOADED in line
            if fatal := FATAL.search(line):
                self.tell("failed", fatal[0])
            elif lacking := LACKING.search(line):
                self.tell("unimplemented", lacking[0])

    def ended(self, status, manner):
        self.timer.stop()
        if status or manner != QProcess.NormalExit or "playing" not in self.told:
            self.tell("failed", "ScummVM stopped")

    def tell(self, state, text=""):
        if self.told & {state, "failed"}:
            return
        self.told.add(state)
        address = bytes(self.url.toEncoded()).decode()
        report(address, self, player="ScummVM", state=state, url=address, text=text)
        if state == "failed":
            self.timer.stop()
            self.surface.hide()
            self.process.kill()
