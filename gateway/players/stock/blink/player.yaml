name: Blinker
plays: [behaviour/blink]
