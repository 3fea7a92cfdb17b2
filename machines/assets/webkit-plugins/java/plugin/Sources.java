package plugin;

import java.io.InputStream;
import java.net.MalformedURLException;
import java.net.URL;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import javax.xml.parsers.DocumentBuilderFactory;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.NodeList;

/** Where an applet's classes are, as its tag or its JNLP file says. */
final class Sources {
    final URL codeBase;
    final List<URL> archives = new ArrayList<>();
    String code;

    Sources(String pageBase, Map<String, String> parameters) throws MalformedURLException {
        String folder = parameters.getOrDefault("codebase", "").trim().replace('\\', '/');
        folder = folder.isEmpty() ? "./" : folder.endsWith("/") ? folder : folder + "/";
        codeBase = resolve(new URL(pageBase), folder);
        code = parameters.getOrDefault("code", "").trim().replace('\\', '/');
        for (String key : List.of("cache_archive", "archive", "archives", "cache_archive_ex")) {
            for (String entry : parameters.getOrDefault(key, "").split(",")) {
                String name = entry.replaceFirst(";.*", "").trim();
                if (!name.isEmpty()) archives.add(resolve(codeBase, name));
            }
        }
        if (parameters.containsKey("jnlp_href") && (archives.isEmpty() || code.isEmpty())) {
            readLaunchFile(resolve(codeBase, parameters.get("jnlp_href")), parameters);
        }
        code = code.replaceFirst("(?i)\\.(class|java)$", "").replaceFirst("^\\./", "");
    }

    static URL resolve(URL base, String name) throws MalformedURLException {
        return new URL(base, name.replace(" ", "%20"));
    }

    /** The file by which the applet is known in reports. */
    String address() throws MalformedURLException {
        if (!archives.isEmpty()) return archives.get(0).toString();
        return resolve(codeBase, code.replace('.', '/') + ".class").toString();
    }

    private void readLaunchFile(URL file, Map<String, String> parameters) {
        try (InputStream in = file.openStream()) {
            Document launch = DocumentBuilderFactory.newInstance().newDocumentBuilder().parse(in);
            for (Element jar : elements(launch, "jar")) {
                archives.add(resolve(file, jar.getAttribute("href")));
            }
            for (Element applet : elements(launch, "applet-desc")) {
                code = applet.getAttribute("main-class");
            }
            for (Element each : elements(launch, "param")) {
                parameters.putIfAbsent(each.getAttribute("name"), each.getAttribute("value"));
            }
        } catch (Exception fault) {
            System.err.println(fault); // the tag alone may be enough
        }
    }

    private static List<Element> elements(Document document, String name) {
        NodeList nodes = document.getElementsByTagName(name);
        List<Element> found = new ArrayList<>();
        for (int place = 0; place < nodes.getLength(); place++) {
            found.add((Element) nodes.item(place));
        }
        return found;
    }
}
