package plugin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.file.StandardCopyOption.REPLACE_EXISTING;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.jar.JarFile;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** Keeps a jar or zip file where a class loader can read it. */
final class Archives {
    static Path copy(InputStream in) throws IOException {
        Path file = Files.createTempFile("applet", ".jar");
        Files.copy(in, file, REPLACE_EXISTING);
        try (JarFile jar = new JarFile(file.toFile())) {
            jar.getManifest();
            return file;
        } catch (IOException | IllegalArgumentException refused) {
            return salvage(file);
        }
    }

    /** Java has grown strict about names, manifests and directories that old tools wrote. */
    private static Path salvage(Path file) throws IOException {
        Path folder = Files.createTempDirectory("applet");
        try (ZipInputStream zip = new ZipInputStream(Files.newInputStream(file), ISO_8859_1)) {
            for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
                Path target = folder.resolve(entry.getName().replace('\\', '/')).normalize();
                if (entry.isDirectory() || !target.startsWith(folder)) continue;
                Files.createDirectories(target.getParent());
                Files.copy(zip, target, REPLACE_EXISTING);
            }
        } catch (IOException | IllegalArgumentException fault) {
            System.err.println(fault); // what came before the damage is kept
        }
        return folder;
    }
}
