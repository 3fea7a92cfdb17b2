package plugin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.applet.Applet;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.StringJoiner;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** The line to the browser. A message is a line of URL-encoded words, with a space between. */
public final class Browser {
    private static final int ANSWER_SECONDS = 20;
    private static final AtomicInteger QUESTIONS = new AtomicInteger();
    private static final Map<Integer, CompletableFuture<String>> WAITING =
        new ConcurrentHashMap<>();
    private static BufferedReader in;
    private static PrintStream out;

    /** Takes the standard streams, so that what applets print is no message. */
    static void connect() {
        in = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        out = System.out;
        System.setIn(InputStream.nullInputStream());
        System.setOut(System.err);
    }

    static List<String> read() throws IOException {
        String line = in.readLine();
        if (line == null) return null;
        List<String> words = new ArrayList<>();
        for (String word : line.split(" ", -1)) words.add(URLDecoder.decode(word, UTF_8));
        return words;
    }

    static void tell(String message, int id, List<String> words) {
        StringJoiner line = new StringJoiner(" ").add(message).add(String.valueOf(id));
        for (String word : words) line.add(URLEncoder.encode(word, UTF_8));
        out.println(line);
    }

    /** Has the applet's page do something (see applets.js), and gives the encoded result. */
    public static String ask(int id, List<String> words) {
        int question = QUESTIONS.incrementAndGet();
        CompletableFuture<String> answer = new CompletableFuture<>();
        WAITING.put(question, answer);
        List<String> message = new ArrayList<>(words);
        message.add(0, String.valueOf(question));
        tell("ask", id, message);
        try {
            String late = "eThe page did not answer";
            return answer.completeOnTimeout(late, ANSWER_SECONDS, TimeUnit.SECONDS).join();
        } finally {
            WAITING.remove(question);
        }
    }

    static void answered(int question, String value) {
        CompletableFuture<String> answer = WAITING.get(question);
        if (answer != null) answer.complete(value);
    }

    public static int idOf(Applet applet) {
        return ((Surroundings) applet.getAppletContext()).instance.id;
    }

    /** A letter for the type, then the value. */
    public static String encode(Object value) {
        if (value == null) return "u";
        if (value instanceof Boolean) return "b" + value;
        return (value instanceof Number ? "n" : "s") + value;
    }

    public static Object decode(String value) {
        String text = value.substring(1);
        return switch (value.charAt(0)) {
            case 'b' -> Boolean.valueOf(text);
            case 'n' -> Double.valueOf(text);
            case 's' -> text;
            default -> null;
        };
    }
}
