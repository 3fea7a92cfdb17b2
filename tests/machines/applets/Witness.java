import java.applet.Applet;
import java.awt.Color;
import java.awt.Event;
import java.awt.Font;
import java.awt.Frame;
import java.awt.Graphics;
import java.lang.reflect.Method;
import java.net.Socket;
import java.net.URL;
import netscape.javascript.JSObject;
import sun.audio.AudioPlayer;
import sun.audio.AudioStream;
import sun.audio.ContinuousAudioDataStream;

/** Does what its `task` parameter says, in the style of 1996, and tells the server what happened. */
public class Witness extends Applet implements Runnable {
    private String task = "";
    private volatile int turns;
    private int paints;

    void say(Object what) {
        try {
            new URL(getDocumentBase(), "/said/" + getParameter("name") + "/" + what).openStream();
        } catch (Exception ignored) {
        }
    }

    public void init() {
        if (getParameter("TASK") != null) task = getParameter("TASK");
        if (task.equals("init")) throw new IllegalStateException("in init");
        if (task.equals("eager")) show();
    }

    public void start() {
        say("size/" + size().width + "x" + size().height);
        new Thread(this).start();
    }

    public void stop() {
        say("stopped");
    }

    public int twice(int number) {
        return 2 * number;
    }

    public void run() {
        if (task.equals("thread")) throw new IllegalStateException("in its thread");
        try {
            if (task.equals("clip")) getAudioClip(getCodeBase(), "clip.wav").loop();
            if (task.equals("sun.audio")) {
                AudioStream sound = new AudioStream(new URL(getCodeBase(), "sun.wav").openStream());
                AudioPlayer.player.start(new ContinuousAudioDataStream(sound.getData()));
            }
            if (task.equals("script")) {
                JSObject window = JSObject.getWindow(this);
                Object title = ((JSObject) window.getMember("document")).getMember("title");
                say(title + "/" + window.call("add", new Object[] {2, 3}));
            }
            if (task.equals("secure")) new URL("https://applets.test/said/secure/yes").openStream();
            if (task.equals("exit")) System.exit(0);
            if (task.equals("socket")) new Socket("applets.test", 80);
            if (task.equals("inside")) say(decoder().invoke(null, "%41"));
            if (task.equals("lettering")) say(getFontMetrics(new Font("Helvetica", 0, 100)).stringWidth("Hn"));
            if (task.equals("window")) openWindow();
            if (task.equals("suspend")) suspendAndStop();
        } catch (Exception fault) {
            say(fault.getClass().getSimpleName());
        }
    }

    private Method decoder() throws ReflectiveOperationException {
        return Class.forName("sun.net.www.ParseUtil").getMethod("decode", String.class);
    }

    private void openWindow() {
        Frame window = new Frame();
        window.setBackground(new Color(0x224466));
        window.reshape(600, 500, 200, 100);
        window.show();
    }

    private void suspendAndStop() throws InterruptedException {
        Thread counter = new Thread(() -> { while (true) turns++; });
        counter.start();
        counter.suspend();
        counter.resume();
        counter.stop();
        counter.join();
        say("joined");
    }

    public void paint(Graphics pen) {
        if (task.equals("paint") || task.equals("late") && paints++ < 2) {
            throw new IllegalStateException("in paint");
        }
        pen.setColor(Color.decode(getParameter("ink") == null ? "#808080" : getParameter("ink")));
        pen.fillRect(0, 0, size().width, size().height);
    }

    public boolean mouseDown(Event event, int x, int y) {
        say("mouse/" + x + "," + y);
        return true;
    }

    public boolean keyDown(Event event, int key) {
        say("key/" + (char) key);
        try {
            if (key == 'n') getAppletContext().showDocument(new URL(getDocumentBase(), "next.html"));
        } catch (Exception fault) {
            say(fault);
        }
        return true;
    }
}
