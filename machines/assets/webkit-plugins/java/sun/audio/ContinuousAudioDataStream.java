package sun.audio;

public class ContinuousAudioDataStream extends AudioDataStream {
    public ContinuousAudioDataStream(AudioData data) {
        super(data);
    }

    @Override
    public synchronized int read() {
        if (available() == 0) reset();
        return super.read();
    }

    @Override
    public synchronized int read(byte[] into, int offset, int length) {
        if (available() == 0) reset();
        return super.read(into, offset, length);
    }
}
