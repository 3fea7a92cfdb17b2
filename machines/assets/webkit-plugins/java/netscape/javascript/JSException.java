package netscape.javascript;

public class JSException extends RuntimeException {
    public JSException() {}

    public JSException(String message) {
        super(message);
    }
}
