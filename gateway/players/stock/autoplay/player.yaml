name: Sound starter
plays: [behaviour/autoplay]
