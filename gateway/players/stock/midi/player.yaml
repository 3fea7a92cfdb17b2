name: SpessaSynth
plays: [x-fmt/230]
signatures: ['MThd\0\0\0\x06|RIFF....RMID', '\0.{127}MThd\0\0\0\x06']
packages: [spessasynth]
files: {instruments.sf2: /usr/share/sounds/sf2/TimGM6mb.sf2}
plugins:
  - name: LiveUpdate Crescendo
    description: Crescendo MIDI Player
    types: {audio/midi: "mid,midi", audio/x-midi: "mid,midi", audio/mid: mid, music/crescendo: mid}
