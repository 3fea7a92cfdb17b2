name: Ruffle
plays: [
  fmt/104, fmt/105, fmt/106, fmt/107, fmt/108, fmt/109, fmt/110, fmt/505, fmt/506, fmt/507,
  fmt/757, fmt/758, fmt/759, fmt/760, fmt/761, fmt/762, fmt/763, fmt/764, fmt/765, fmt/766,
  fmt/767, fmt/768, fmt/769, fmt/770, fmt/771, fmt/772, fmt/773, fmt/774, fmt/775, fmt/776
]
signatures: ['[FCZ]WS[\x01-\x40]']
packages: [ruffle]
plugins:
  - name: Shockwave Flash
    # Many pages read one digit of the version, and some the first and some the last.
    description: Shockwave Flash 99.0 r0
    types: {application/x-shockwave-flash: swf, application/futuresplash: spl}
