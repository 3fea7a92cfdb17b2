"""A child process that gives pywb's key for each address. The gateway never imports it.

pywb's keys are those of the surt library, which is under the AGPL.
"""

import sys
from importlib import import_module
from types import ModuleType

if __name__ == "__main__":
    # No key needs the list of public suffixes, whose library is slow to load and can go online.
    sys.modules["tldextract"] = ModuleType("tldextract")
    surt = import_module("surt").surt
    for line in sys.stdin:
        try:
            print(surt(line.strip()), flush=True)
        except Exception:  # it raises many kinds for an address that it cannot use
            print(flush=True)
