# The demo collection. `make demo-works` builds each SLUG.warc.gz from sources/.
tide:
  title: Tide
  live: checked
  description: >-
    A poem in four pages, in which the sea comes in one click at a time. It uses nothing that
    the web did not have in 1995, and so it works everywhere.
lighthouse:
  title: Lighthouse Keeper
  description: >-
    A postage-stamp QuickTime film with a MIDI lullaby. Today's browsers have forgotten both
    formats; an older one still plays them.
orrery:
  title: Orrery
  description: >-
    A clockwork solar system, made in Flash. The plug-in is gone, and only a modern re-creation
    of it can turn the handle.
murmuration:
  title: Murmuration
  live: unchecked
  description: >-
    Six hundred starlings, drawn by a script, that keep away from your pointer. Here the old
    browsers are the ones that see an empty sky.
dead-letters:
  title: Dead Letter Office
  description: >-
    Frames, scrolling text and undelivered e-mail. One stamp was never captured, so no browser
    can show this work whole.
loom:
  title: Loom
  description: >-
    A Java applet that weaves without end, and takes up any thread that you give it. No browser of
    today runs Java; one of ours does.
mobile:
  title: Mobile
  description: >-
    Four weights that turn in the air and chime, in a VRML world. Its plug-in is long gone, and a
    stand-in draws it in your own browser.
