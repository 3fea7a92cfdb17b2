package plugin;

import java.applet.Applet;
import java.awt.AWTEvent;
import java.awt.BorderLayout;
import java.awt.Color;
import java.awt.Component;
import java.awt.Dimension;
import java.awt.EventQueue;
import java.awt.Font;
import java.awt.Panel;
import java.awt.Toolkit;
import java.awt.event.MouseEvent;
import java.lang.reflect.Constructor;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicBoolean;
import sun.awt.AppContext;
import sun.awt.SunToolkit;
import sun.awt.X11.XEmbeddedFrame;

/** One applet's life. It has its own threads and event queue, so that it holds up no other. */
final class Instance {
    private static final int FAREWELL_MILLISECONDS = 1500;

    final int id;
    final String documentBase;
    final String pageBase;
    final Map<String, String> parameters;
    volatile Applet applet;
    volatile boolean active;
    private final Fate fate = new Fate(this);
    private final AtomicBoolean shown = new AtomicBoolean();
    private volatile Dimension size;
    private volatile AppContext context;
    private volatile XEmbeddedFrame frame;

    Instance(int id, String documentBase, String pageBase, Map<String, String> parameters) {
        this.id = id;
        this.documentBase = documentBase;
        this.pageBase = pageBase;
        this.parameters = parameters;
    }

    Thread spawn(Runnable task) {
        Thread thread = new Thread(fate, task, Fate.HOST_THREAD);
        thread.start();
        return thread;
    }

    void open(long window) {
        spawn(() -> {
            try {
                context = SunToolkit.createNewAppContext();
                run(window);
            } catch (Throwable fault) {
                fate.neverStarted(fault);
            }
        });
    }

    private void run(long window) throws Exception {
        Sources sources = new Sources(pageBase, parameters);
        Browser.tell("source", id, List.of(sources.address()));
        Loader loader = Loader.of(sources);
        Thread.currentThread().setContextClassLoader(loader);
        Toolkit.getDefaultToolkit().getSystemEventQueue().push(new FocusOnClick());
        Constructor<?> constructor = loader.mainClass(sources.code).getDeclaredConstructor();
        constructor.setAccessible(true);

        frame = new XEmbeddedFrame(window, false);
        // Applets look for their frame two levels up, and inherit the browser's colour and font.
        Panel panel = new Panel(new BorderLayout());
        panel.setBackground(loader.isOfTheNineties() ? Color.lightGray : Color.white);
        panel.setForeground(Color.black);
        panel.setFont(new Font(Font.DIALOG, Font.PLAIN, 12));
        frame.add(panel);
        frame.setSize(size);
        frame.setVisible(true);
        frame.validate();

        Applet made = (Applet) constructor.newInstance();
        made.setStub(new Surroundings(this, sources.codeBase, loader));
        made.setVisible(false);
        panel.add(made);
        made.setSize(size);
        applet = made;
        made.init();
        made.setSize(size);
        made.validate();
        active = true;
        Browser.tell("methods", id, Scripting.methodNames(made));
        fate.starting();
        made.start();
        show();
    }

    /** Also called if `start` is slow to return, since some applets do all their work in it. */
    void show() {
        if (shown.getAndSet(true)) return;
        applet.setVisible(true);
        frame.validate();
        Browser.tell("shown", id, List.of());
    }

    void resize(int width, int height) {
        size = new Dimension(width, height);
        if (frame == null) return;
        spawn(() -> {
            frame.setSize(size);
            frame.validate();
        });
    }

    void close() {
        fate.closing();
        active = false;
        new Thread(() -> {
            try {
                spawn(this::takeLeave).join(FAREWELL_MILLISECONDS);
                if (context != null) context.dispose();
            } catch (InterruptedException | RuntimeException fault) {
                fault.printStackTrace();
            }
            fate.stop(); // threads that the applet left running
        }).start();
    }

    private void takeLeave() {
        if (applet == null) return;
        ((Surroundings) applet.getAppletContext()).fallSilent();
        applet.stop();
        applet.destroy();
    }

    /** Gives the keyboard to what was clicked. A listener would end Java 1.0's kind of events. */
    private final class FocusOnClick extends EventQueue {
        @Override
        protected void dispatchEvent(AWTEvent event) {
            if (event.getID() == MouseEvent.MOUSE_PRESSED
                    && event.getSource() instanceof Component clicked
                    && frame.isAncestorOf(clicked)) {
                if (!frame.isFocused() || frame.getFocusOwner() == null) {
                    frame.synthesizeWindowActivation(true);
                    clicked.requestFocus();
                }
            }
            super.dispatchEvent(event);
        }
    }
}
