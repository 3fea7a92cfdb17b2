package sun.audio;

import java.io.IOException;
import java.io.InputStream;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import javax.sound.sampled.AudioFormat;
import javax.sound.sampled.AudioInputStream;
import javax.sound.sampled.AudioSystem;
import javax.sound.sampled.LineUnavailableException;
import javax.sound.sampled.SourceDataLine;

/** How applets made sound of their own before Java had a way. It was a thread, so this is one. */
public class AudioPlayer extends Thread {
    static final AudioFormat MU_LAW =
        new AudioFormat(AudioFormat.Encoding.ULAW, 8000, 8, 1, 1, 8000, false);
    static final AudioFormat LINEAR = new AudioFormat(8000, 16, 1, true, false);
    private static final int BUFFER_BYTES = 3200;

    public static final AudioPlayer player = new AudioPlayer();

    private final Map<InputStream, Thread> playing = new ConcurrentHashMap<>();

    public void start(InputStream samples) {
        // One of the applet's own threads, so that the sound ends with the applet.
        Thread thread = new Thread(() -> play(samples), "Java Sound for sun.audio");
        playing.put(samples, thread);
        thread.start();
    }

    public void stop(InputStream samples) {
        if (samples != null) playing.remove(samples);
    }

    private void play(InputStream samples) {
        AudioInputStream sound = AudioSystem.getAudioInputStream(
            LINEAR, new AudioInputStream(samples, MU_LAW, AudioSystem.NOT_SPECIFIED));
        try (SourceDataLine line = AudioSystem.getSourceDataLine(LINEAR)) {
            line.open(LINEAR, BUFFER_BYTES);
            line.start();
            byte[] piece = new byte[BUFFER_BYTES / 4];
            for (int count; playing.get(samples) == currentThread()
                    && (count = sound.read(piece)) >= 0; ) {
                line.write(piece, 0, count);
            }
            line.drain();
        } catch (IOException | LineUnavailableException fault) {
            System.err.println(fault);
        } finally {
            playing.remove(samples, currentThread());
        }
    }
}
