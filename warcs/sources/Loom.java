import java.applet.Applet;
import java.awt.Color;
import java.awt.Event;
import java.awt.Graphics;
import java.awt.Image;

/** Weaves a row at a time. Each thread goes over or under according to its neighbours above. */
public class Loom extends Applet implements Runnable {
    private static final int THREAD = 8;
    private static final int[] PATTERNS = {90, 150, 30, 105, 73};
    private static final Color WARP = new Color(0x2b2140);
    private static final Color[] YARNS = {
        new Color(0xe4572e), new Color(0xf3a712), new Color(0xf0e7d8), new Color(0x29a19c)
    };

    private Image cloth;
    private boolean[] row;
    private int woven;
    private int pattern;
    private volatile Thread weaver;

    public void init() {
        cloth = createImage(size().width, size().height);
        row = new boolean[size().width / THREAD];
        row[row.length / 2] = true;
        for (int count = 0; count <= size().height / THREAD; count++) weave();
    }

    public void start() {
        weaver = new Thread(this);
        weaver.start();
    }

    public void stop() {
        weaver = null;
    }

    public void run() {
        while (weaver == Thread.currentThread()) {
            weave();
            repaint();
            try {
                Thread.sleep(160);
            } catch (InterruptedException stopped) {
                return;
            }
        }
    }

    private synchronized void weave() {
        Graphics pen = cloth.getGraphics();
        int width = size().width, bottom = size().height - THREAD;
        pen.copyArea(0, THREAD, width, bottom, 0, -THREAD);
        pen.setColor(WARP);
        pen.fillRect(0, bottom, width, THREAD);
        pen.setColor(YARNS[woven++ / 8 % YARNS.length]);
        boolean[] next = new boolean[row.length];
        for (int at = 0; at < row.length; at++) {
            if (row[at]) pen.fillRect(at * THREAD, bottom + 1, THREAD, THREAD - 2);
            else pen.drawLine(at * THREAD + THREAD / 2, bottom + 3, at * THREAD + THREAD / 2, bottom + 4);
            next[at] = (PATTERNS[pattern] >> (over(at - 1) << 2 | over(at) << 1 | over(at + 1)) & 1) == 1;
        }
        row = next;
        pen.dispose();
    }

    private int over(int at) {
        return row[(at + row.length) % row.length] ? 1 : 0;
    }

    public synchronized boolean mouseDown(Event event, int x, int y) {
        row = new boolean[row.length];
        return mouseDrag(event, x, y);
    }

    public synchronized boolean mouseDrag(Event event, int x, int y) {
        row[Math.max(0, Math.min(x / THREAD, row.length - 1))] = true;
        return true;
    }

    public synchronized boolean keyDown(Event event, int key) {
        pattern = (pattern + 1) % PATTERNS.length;
        return true;
    }

    public void update(Graphics screen) {
        paint(screen);
    }

    public synchronized void paint(Graphics screen) {
        screen.drawImage(cloth, 0, 0, null);
    }
}
