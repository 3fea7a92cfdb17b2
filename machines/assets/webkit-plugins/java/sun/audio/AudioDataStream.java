package sun.audio;

import java.io.ByteArrayInputStream;

public class AudioDataStream extends ByteArrayInputStream {
    public AudioDataStream(AudioData data) {
        super(data.samples);
    }
}
