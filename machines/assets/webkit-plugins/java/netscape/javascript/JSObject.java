package netscape.javascript;

import java.applet.Applet;
import java.util.ArrayList;
import java.util.List;
import plugin.Browser;

/** LiveConnect: an object of the applet's page. */
public class JSObject {
    private final int applet;
    private final String handle;

    private JSObject(int applet, String handle) {
        this.applet = applet;
        this.handle = handle;
    }

    public static JSObject getWindow(Applet applet) {
        return new JSObject(Browser.idOf(applet), "o0");
    }

    public Object call(String name, Object... arguments) {
        return ask("call", name, arguments == null ? new Object[0] : arguments);
    }

    public Object eval(String code) {
        return ask("eval", code);
    }

    public Object getMember(String name) {
        return ask("get", name);
    }

    public Object getSlot(int index) {
        return ask("get", index);
    }

    public void setMember(String name, Object value) {
        ask("set", name, new Object[] {value});
    }

    public void setSlot(int index, Object value) {
        ask("set", index, new Object[] {value});
    }

    public void removeMember(String name) {
        ask("remove", name);
    }

    @Override
    public String toString() {
        return String.valueOf(call("toString"));
    }

    private Object ask(String action, Object key, Object... values) {
        List<String> words = new ArrayList<>(List.of(action, handle, Browser.encode(key)));
        for (Object value : values) {
            words.add(value instanceof JSObject object ? object.handle : Browser.encode(value));
        }
        String answer = Browser.ask(applet, words);
        if (answer.startsWith("e")) throw new JSException(answer.substring(1));
        return answer.startsWith("o") ? new JSObject(applet, answer) : Browser.decode(answer);
    }
}
