package plugin;

import java.io.IOException;
import java.io.InputStream;
import java.net.MalformedURLException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.security.cert.Certificate;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Finds classes in an applet's archives, and then loose in its folder. */
final class Loader extends URLClassLoader {
    private static final int MAGIC = 0xCAFEBABE;
    private static final int JAVA_1_1 = 45;
    /** Applets with the same sources share their static fields, and some talk through them. */
    private static final Map<String, Loader> SHARED = new ConcurrentHashMap<>();

    private final URL codeBase;
    private final Map<String, byte[]> fetched = new ConcurrentHashMap<>();
    private volatile URL folder;
    private volatile int version;

    static Loader of(Sources sources) {
        String key = sources.codeBase + " " + sources.archives;
        return SHARED.computeIfAbsent(key, unused -> new Loader(sources.codeBase, sources.archives));
    }

    private Loader(URL codeBase, List<URL> archives) {
        super(new URL[0], Loader.class.getClassLoader());
        this.codeBase = folder = codeBase;
        for (URL archive : archives) {
            try (InputStream in = archive.openStream()) {
                addURL(Archives.copy(in).toUri().toURL());
            } catch (IOException fault) {
                System.err.println(fault); // the classes may be loose as well
            }
        }
    }

    /** Old browsers forgave a `code` in the wrong case, or with a folder that is no package. */
    Class<?> mainClass(String code) throws ClassNotFoundException, MalformedURLException {
        String path = code.contains("/") ? code : code.replace('.', '/');
        byte[] content = classFile(path);
        if (content == null) return loadClass(code);
        version = ByteBuffer.wrap(content).getShort(6);
        String name = OldClasses.nameOf(content, path);
        if (path.endsWith("/" + name)) {
            folder = Sources.resolve(codeBase, path.substring(0, path.length() - name.length()));
        }
        fetched.put(name, content);
        return loadClass(name.replace('/', '.'));
    }

    boolean isOfTheNineties() {
        return version == JAVA_1_1;
    }

    /** The copy in an archive, if there is one, of a file that is named by its loose address. */
    URL preferPacked(URL url) {
        String address = url.toString(), base = codeBase.toString();
        URL packed = address.startsWith(base) && address.length() > base.length()
            ? super.findResource(address.substring(base.length()))
            : null;
        return packed == null ? url : packed;
    }

    @Override
    protected synchronized Class<?> loadClass(String name, boolean resolve)
            throws ClassNotFoundException {
        if (!name.startsWith("netscape.javascript.")) return super.loadClass(name, resolve);
        // Java has a package of this name, without `getWindow`, which would hide ours.
        Class<?> known = findLoadedClass(name);
        if (known != null) return known;
        try {
            Path classes = Path.of(System.getProperty("plugin.classes"));
            byte[] content = Files.readAllBytes(classes.resolve(name.replace('.', '/') + ".class"));
            return defineClass(name, content, 0, content.length);
        } catch (IOException fault) {
            return findClass(name);
        }
    }

    @Override
    protected Class<?> findClass(String name) throws ClassNotFoundException {
        byte[] content = classFile(name.replace('.', '/'));
        if (content == null) throw new ClassNotFoundException(name);
        CodeSource source = new CodeSource(codeBase, (Certificate[]) null);
        try {
            byte[] usable = OldClasses.callsWhatIsGone(content) ? OldClasses.mend(content) : content;
            return defineClass(name, usable, 0, usable.length, source);
        } catch (ClassFormatError fault) {
            byte[] mended = OldClasses.mend(content);
            return defineClass(name, mended, 0, mended.length, source);
        }
    }

    @Override
    public URL findResource(String name) {
        URL packed = super.findResource(name);
        // Java itself asks for these, and they would be taken for files that the work has lost.
        if (packed != null || name.startsWith("META-INF/")) return packed;
        try {
            URL loose = Sources.resolve(folder, name);
            loose.openStream().close();
            return loose;
        } catch (IOException fault) {
            return null;
        }
    }

    private byte[] classFile(String path) {
        if (fetched.containsKey(path)) return fetched.get(path);
        URL packed = super.findResource(path + ".class");
        try (InputStream in =
                (packed != null ? packed : Sources.resolve(folder, path + ".class")).openStream()) {
            byte[] content = in.readAllBytes();
            return content.length > 8 && ByteBuffer.wrap(content).getInt() == MAGIC ? content : null;
        } catch (IOException fault) {
            return null;
        }
    }
}
