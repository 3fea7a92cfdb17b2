# pywb's settings. It has no live collection, no recorder and no proxy.
collections_root: collections
# The gateway draws the frame and sets the content security policy.
framed_replay: false
enable_memento: false
transclusions_version: 0
