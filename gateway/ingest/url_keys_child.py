"""A child process that gives pywb's key for each address. The gateway never imports it."""

import sys
from importlib import import_module

if __name__ == "__main__":
    canonicalize = import_module("pywb.utils.canonicalize").canonicalize
    for line in sys.stdin:
        try:
            print(canonicalize(line.strip()), flush=True)
        except Exception:  # pywb raises its own kinds for an address that it cannot use
            print(flush=True)
