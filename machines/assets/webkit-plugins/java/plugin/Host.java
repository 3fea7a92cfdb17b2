package plugin;

import java.awt.Toolkit;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLConnection;
import java.net.URLStreamHandler;
import java.security.KeyStore;
import java.security.Permission;
import java.security.cert.CertificateFactory;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import sun.awt.AppContext;
import sun.awt.X11.XAtom;

/** Runs all the applets of one browser, which sends its orders to standard input. */
public final class Host {
    static final Map<Integer, Instance> INSTANCES = new ConcurrentSkipListMap<>();

    public static void main(String[] arguments) throws Exception {
        Browser.connect();
        openJavaItself();
        AppContext.getAppContext(); // the host's own, which must exist before any applet's
        Toolkit.getDefaultToolkit();
        stopAskingAboutBorders();
        trust(System.getenv("SSL_CERT_FILE"));
        URL.setURLStreamHandlerFactory(name -> name.equals("javascript") ? new Unreadable() : null);
        // Applets read this digit by digit, and take "17" for something older than 1.1.
        System.setProperty("java.version", "1.6.0_45");
        System.setSecurityManager(new Manners());
        Browser.tell("ready", 0, List.of());
        for (List<String> order; (order = Browser.read()) != null; ) {
            obey(order.get(0), Integer.parseInt(order.get(1)), order.subList(2, order.size()));
        }
        Runtime.getRuntime().halt(0);
    }

    private static void obey(String order, int id, List<String> words) {
        Instance instance = INSTANCES.get(id);
        if (order.equals("answer")) {
            Browser.answered(id, words.get(0));
        } else if (order.equals("open")) {
            Map<String, String> parameters = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
            for (int place = 5; place + 1 < words.size(); place += 2) {
                parameters.put(words.get(place), words.get(place + 1));
            }
            instance = new Instance(id, words.get(3), words.get(4), parameters);
            INSTANCES.put(id, instance);
            instance.resize(Integer.parseInt(words.get(1)), Integer.parseInt(words.get(2)));
            instance.open(Long.parseLong(words.get(0)));
        } else if (instance != null) {
            switch (order) {
                case "size" ->
                    instance.resize(Integer.parseInt(words.get(0)), Integer.parseInt(words.get(1)));
                case "call" -> instance.spawn(new Scripting(instance, words));
                case "close" -> INSTANCES.remove(id).close();
                default -> throw new IllegalArgumentException(order);
            }
        }
    }

    /** Before Java 9, any class could reach into Java's own, and applets' libraries did. */
    private static void openJavaItself() throws ReflectiveOperationException {
        Method open = Module.class.getDeclaredMethod("implAddOpensToAllUnnamed", String.class);
        open.setAccessible(true);
        for (Module module : ModuleLayer.boot().modules()) {
            for (String name : module.getPackages()) open.invoke(module, name);
        }
    }

    /** Java asks this even of an embedded frame, which Openbox then moves down by a title bar. */
    private static void stopAskingAboutBorders() throws ReflectiveOperationException {
        Field request =
            Class.forName("sun.awt.X11.XWM").getDeclaredField("XA_NET_REQUEST_FRAME_EXTENTS");
        Field number = XAtom.class.getDeclaredField("atom");
        Field.setAccessible(new Field[] {request, number}, true);
        number.setLong(request.get(null), number.getLong(XAtom.get("_GATEWAY_UNHEARD")));
    }

    /** As a file, so that TLS is set up only if an applet uses it. */
    private static void trust(String authority) throws Exception {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        File kept = File.createTempFile("trusted", ".jks");
        try (InputStream in = new FileInputStream(authority);
                OutputStream out = new FileOutputStream(kept)) {
            store.setCertificateEntry(
                "proxy", CertificateFactory.getInstance("X.509").generateCertificate(in));
            store.store(out, new char[0]);
        }
        System.setProperty("javax.net.ssl.trustStore", kept.getPath());
    }

    /** Lets an applet name a javascript: address, to pass to showDocument. */
    private static final class Unreadable extends URLStreamHandler {
        @Override
        protected URLConnection openConnection(URL url) throws IOException {
            throw new IOException(url + " cannot be read");
        }
    }

    /** Keeps one applet from ending the others. It is the guest that confines them. */
    private static final class Manners extends SecurityManager {
        @Override
        public void checkPermission(Permission permission) {}

        @Override
        public void checkPermission(Permission permission, Object context) {}

        @Override
        public void checkExit(int status) {
            if (Thread.currentThread().getThreadGroup().getParent().getParent() != null) {
                throw new SecurityException("An applet may not exit");
            }
        }

        @Override
        public void checkExec(String program) {
            throw new SecurityException("An applet may not start " + program);
        }
    }
}
