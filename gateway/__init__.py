"""A gateway to archived net art, whose stoplights rest on what machines were seen to do."""

from gateway import released_names

released_names.install()
