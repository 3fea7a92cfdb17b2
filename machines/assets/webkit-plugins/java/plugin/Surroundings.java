package plugin;

import java.applet.Applet;
import java.applet.AppletContext;
import java.applet.AppletStub;
import java.applet.AudioClip;
import java.awt.Image;
import java.awt.Toolkit;
import java.io.InputStream;
import java.net.MalformedURLException;
import java.net.URL;
import java.util.Collections;
import java.util.Enumeration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;

/** The browser, as an applet sees it. */
final class Surroundings implements AppletStub, AppletContext {
    final Instance instance;
    private final URL documentBase;
    private final URL codeBase;
    private final Loader loader;
    private final Map<String, Image> images = new ConcurrentHashMap<>();
    private final Map<String, AudioClip> clips = new ConcurrentHashMap<>();
    private final Map<String, InputStream> streams = new HashMap<>();

    Surroundings(Instance instance, URL codeBase, Loader loader) throws MalformedURLException {
        this.instance = instance;
        this.documentBase = new URL(instance.documentBase);
        this.codeBase = codeBase;
        this.loader = loader;
    }

    public boolean isActive() {
        return instance.active;
    }

    public URL getDocumentBase() {
        return documentBase;
    }

    public URL getCodeBase() {
        return codeBase;
    }

    public String getParameter(String name) {
        String value = instance.parameters.get(name);
        return value == null ? null : value.trim();
    }

    public AppletContext getAppletContext() {
        return this;
    }

    /** In a browser, it is the page that sets the size. */
    public void appletResize(int width, int height) {}

    public Image getImage(URL url) {
        return images.computeIfAbsent(
            url.toString(), unused -> Toolkit.getDefaultToolkit().createImage(locate(url)));
    }

    public AudioClip getAudioClip(URL url) {
        return clips.computeIfAbsent(url.toString(), unused -> new Sound(locate(url)));
    }

    void fallSilent() {
        clips.values().forEach(AudioClip::stop);
    }

    private URL locate(URL url) {
        try {
            URL found = loader.preferPacked(url);
            return Sources.resolve(found, found.toString().replace('\\', '/'));
        } catch (MalformedURLException fault) {
            return url;
        }
    }

    private Stream<Instance> neighbours() {
        return Host.INSTANCES.values().stream().filter(other -> other.applet != null);
    }

    public Applet getApplet(String name) {
        return neighbours()
            .filter(other -> name.equalsIgnoreCase(other.parameters.get("name")))
            .map(other -> other.applet).findFirst().orElse(null);
    }

    public Enumeration<Applet> getApplets() {
        return Collections.enumeration(neighbours().map(other -> other.applet).toList());
    }

    public void showDocument(URL url) {
        showDocument(url, "_self");
    }

    public void showDocument(URL url, String target) {
        if (url == null) return;
        String frame = target == null || target.isBlank() ? "_self" : target.trim();
        Browser.tell("ask", instance.id, List.of("0", "show", "o0", "s" + url, "s" + frame));
    }

    /** The window has no status line. */
    public void showStatus(String status) {}

    public void setStream(String key, InputStream stream) {
        streams.put(key, stream);
    }

    public InputStream getStream(String key) {
        return streams.get(key);
    }

    public Iterator<String> getStreamKeys() {
        return streams.keySet().iterator();
    }
}
