package plugin;

import java.applet.Applet;
import java.applet.AudioClip;
import java.net.URL;

/** A clip that is silent, as in a browser, if its file is lost or unreadable. */
final class Sound implements AudioClip {
    private final AudioClip clip;

    Sound(URL url) {
        clip = Applet.newAudioClip(url);
    }

    public void play() {
        if (clip != null) clip.play();
    }

    public void loop() {
        if (clip != null) clip.loop();
    }

    public void stop() {
        if (clip != null) clip.stop();
    }
}
