package sun.audio;

import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import javax.sound.sampled.AudioFormat;
import javax.sound.sampled.AudioInputStream;
import javax.sound.sampled.AudioSystem;
import javax.sound.sampled.UnsupportedAudioFileException;

/** The samples of a sound file, in the form that `AudioPlayer` plays. */
public class AudioStream extends FilterInputStream {
    private final byte[] samples;

    public AudioStream(InputStream file) throws IOException {
        super(null);
        try {
            AudioInputStream sound = AudioSystem.getAudioInputStream(new BufferedInputStream(file));
            if (!sound.getFormat().matches(AudioPlayer.MU_LAW)) {
                AudioFormat own = sound.getFormat();
                AudioFormat linear =
                    new AudioFormat(own.getSampleRate(), 16, own.getChannels(), true, false);
                for (AudioFormat step :
                        new AudioFormat[] {linear, AudioPlayer.LINEAR, AudioPlayer.MU_LAW}) {
                    sound = AudioSystem.getAudioInputStream(step, sound);
                }
            }
            samples = sound.readAllBytes();
        } catch (UnsupportedAudioFileException | IllegalArgumentException fault) {
            throw new IOException(fault);
        }
        in = new ByteArrayInputStream(samples);
    }

    public AudioData getData() throws IOException {
        return new AudioData(samples);
    }

    public int getLength() {
        return samples.length;
    }
}
