package plugin;

import java.awt.EventQueue;
import java.awt.Rectangle;
import java.awt.Toolkit;
import java.awt.event.PaintEvent;
import java.lang.reflect.InvocationTargetException;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;

/** An applet's threads. It sees what they throw, and tells the browser how the applet fares. */
final class Fate extends ThreadGroup {
    static final String HOST_THREAD = "applet host";
    private static final int PAUSE_MILLISECONDS = 700;
    private static final int PAINT_ATTEMPTS = 8;
    private static final Set<String> PAINTING = Set.of("paint", "update", "paintComponent");
    private static final List<String> JAVAS_THREADS =
        List.of(HOST_THREAD, "AWT-", "Image ", "Java Sound", "Java2D", "Direct Clip", "TimerQueue");

    private final Instance instance;
    private final Set<String> told = ConcurrentHashMap.newKeySet();
    private final AtomicBoolean watchingPaint = new AtomicBoolean();
    private volatile Throwable paintFault;
    private volatile boolean over;

    Fate(Instance instance) {
        super("applet " + instance.id);
        this.instance = instance;
    }

    void neverStarted(Throwable fault) {
        if (over) return;
        report("failed", fault);
        Browser.tell("withdrawn", instance.id, List.of());
    }

    void starting() {
        watchPaint();
    }

    void closing() {
        over = true;
    }

    @Override
    public void uncaughtException(Thread thread, Throwable fault) {
        if (over || fault instanceof ThreadDeath) return;
        if (!EventQueue.isDispatchThread()) {
            if (isApplets(thread)) report(othersGoOn(thread) ? "unimplemented" : "failed", fault);
        } else if (Arrays.stream(fault.getStackTrace())
                .anyMatch(call -> PAINTING.contains(call.getMethodName()))) {
            paintFault = fault;
            if (instance.active) watchPaint();
        } else if (fault instanceof LinkageError) {
            report("unimplemented", fault);
        } else {
            fault.printStackTrace();
        }
    }

    /** Many applets throw in `paint` until their pictures have come, and then play. */
    private void watchPaint() {
        if (told.contains("failed") || !watchingPaint.compareAndSet(false, true)) return;
        instance.spawn(() -> {
            try {
                Thread.sleep(PAUSE_MILLISECONDS);
                instance.show();
                for (int attempt = 0; attempt < PAINT_ATTEMPTS; attempt++) {
                    if (paintsCleanly()) {
                        report("playing", null);
                        return;
                    }
                }
                report("failed", paintFault);
            } catch (InterruptedException closed) {
                // The page has gone.
            } finally {
                watchingPaint.set(false);
            }
        });
    }

    private boolean paintsCleanly() throws InterruptedException {
        boolean threw = paintFault != null;
        paintFault = null;
        if (threw) {
            Rectangle all = new Rectangle(instance.applet.getSize());
            EventQueue queue = Toolkit.getDefaultToolkit().getSystemEventQueue();
            queue.postEvent(new PaintEvent(instance.applet, PaintEvent.PAINT, all));
        }
        Thread.sleep(PAUSE_MILLISECONDS);
        return paintFault == null;
    }

    private static boolean isApplets(Thread thread) {
        return JAVAS_THREADS.stream().noneMatch(thread.getName()::startsWith);
    }

    private boolean othersGoOn(Thread dying) {
        Thread[] threads = new Thread[activeCount() + 8];
        return Arrays.stream(threads, 0, enumerate(threads))
            .anyMatch(thread -> thread != dying && !thread.isDaemon() && isApplets(thread));
    }

    private void report(String state, Throwable fault) {
        if (over || told.contains("failed") || !told.add(state)) return;
        if (fault != null) fault.printStackTrace();
        Browser.tell("report", instance.id, List.of(state, fault == null ? "" : describe(fault)));
    }

    private static String describe(Throwable fault) {
        while (fault.getCause() != null && (fault instanceof InvocationTargetException
                || fault instanceof ExceptionInInitializerError)) {
            fault = fault.getCause();
        }
        if (fault instanceof ClassNotFoundException || fault instanceof NoClassDefFoundError) {
            return "the class " + fault.getMessage() + " is missing";
        }
        String kind = fault.getClass().getSimpleName();
        return fault.getMessage() == null ? kind : kind + ": " + fault.getMessage();
    }
}
