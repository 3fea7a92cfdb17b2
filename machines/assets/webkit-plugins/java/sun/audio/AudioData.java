package sun.audio;

/** Sound in the one form that early Java knew: 8,000 mu-law samples a second. */
public class AudioData {
    final byte[] samples;

    public AudioData(byte[] samples) {
        this.samples = samples;
    }
}
