"""The WebKit window with Java. Usage: java_browser.py PROXY_HOST:PORT URL"""

import sys

from applets import JavaFactory
from browser import View, main

if __name__ == "__main__":
    View.plugin_factory = JavaFactory
    sys.exit(main(*sys.argv[1:]))
