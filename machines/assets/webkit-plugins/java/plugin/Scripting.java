package plugin;

import java.applet.Applet;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.List;

/** A call from a page's script to a public method of its applet. */
final class Scripting implements Runnable {
    private final Instance instance;
    private final String ticket;
    private final String name;
    private final List<String> arguments;

    Scripting(Instance instance, List<String> words) {
        this.instance = instance;
        ticket = words.get(0);
        name = words.get(1);
        arguments = words.subList(2, words.size());
    }

    static List<String> methodNames(Applet applet) {
        try {
            return Arrays.stream(applet.getClass().getMethods())
                .map(Method::getName).distinct().toList();
        } catch (LinkageError fault) {
            return List.of(); // a method names a lost class, which matters only if it is called
        }
    }

    public void run() {
        String result;
        try {
            result = Browser.encode(call());
        } catch (InvocationTargetException fault) {
            result = "e" + fault.getCause();
        } catch (ReflectiveOperationException | RuntimeException fault) {
            result = "e" + fault;
        }
        Browser.tell("result", instance.id, List.of(ticket, result));
    }

    private Object call() throws ReflectiveOperationException {
        Method best = null;
        for (Method method : instance.applet.getClass().getMethods()) {
            if (method.getName().equals(name) && method.getParameterCount() == arguments.size()
                    && (best == null || fit(method) > fit(best))) {
                best = method;
            }
        }
        if (best == null) throw new NoSuchMethodException(name);
        Object[] values = new Object[arguments.size()];
        Class<?>[] types = best.getParameterTypes();
        Arrays.setAll(values, place -> convert(arguments.get(place), types[place]));
        best.setAccessible(true);
        return best.invoke(instance.applet, values);
    }

    private int fit(Method method) {
        int fit = 0, place = 0;
        for (Class<?> type : method.getParameterTypes()) {
            char letter = type == boolean.class ? 'b' : type.isPrimitive() ? 'n' : 's';
            if (arguments.get(place++).charAt(0) == letter) fit++;
        }
        return fit;
    }

    private static Object convert(String value, Class<?> type) {
        String text = value.substring(1);
        if (type == String.class) return value.equals("u") ? null : text;
        if (!type.isPrimitive()) return Browser.decode(value);
        if (type == boolean.class) return !List.of("", "false", "0").contains(text);
        if (type == char.class && value.startsWith("s")) return text.charAt(0);
        double number = Double.parseDouble(text);
        if (type == double.class) return number;
        if (type == float.class) return (float) number;
        if (type == long.class) return (long) number;
        if (type == short.class) return (short) number;
        if (type == byte.class) return (byte) number;
        if (type == char.class) return (char) number;
        return (int) number;
    }
}
