package plugin;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.awt.Component;
import org.objectweb.asm.ClassReader;
import org.objectweb.asm.ClassVisitor;
import org.objectweb.asm.ClassWriter;
import org.objectweb.asm.MethodVisitor;
import org.objectweb.asm.Opcodes;
import sun.awt.AWTAccessor;

/** Mends, in memory, class files that today's Java refuses or cannot link. */
public final class OldClasses {
    private static final String GIVES_PEER = "()Ljava/awt/peer/ComponentPeer;";

    static String nameOf(byte[] content, String otherwise) {
        try {
            return new ClassReader(content).getClassName();
        } catch (RuntimeException unreadable) {
            return otherwise;
        }
    }

    static boolean callsWhatIsGone(byte[] content) {
        return new String(content, ISO_8859_1).contains(GIVES_PEER);
    }

    /** Also drops debugging tables and trailing bytes, which obfuscators spoiled on purpose. */
    static byte[] mend(byte[] content) {
        ClassWriter writer = new ClassWriter(0);
        try {
            new ClassReader(content).accept(new Relinking(writer), ClassReader.SKIP_DEBUG);
            return writer.toByteArray();
        } catch (RuntimeException unreadable) {
            return content;
        }
    }

    /** Stands for `Component.getPeer`, by which applets asked whether they were on the screen. */
    public static Object peer(Component component) {
        return AWTAccessor.getComponentAccessor().getPeer(component);
    }

    private static final class Relinking extends ClassVisitor {
        Relinking(ClassVisitor next) {
            super(Opcodes.ASM9, next);
        }

        @Override
        public MethodVisitor visitMethod(
                int access, String name, String type, String signature, String[] thrown) {
            return new MethodVisitor(api, super.visitMethod(access, name, type, signature, thrown)) {
                @Override
                public void visitMethodInsn(
                        int opcode, String owner, String called, String takes, boolean onInterface) {
                    if (called.equals("getPeer") && takes.equals(GIVES_PEER)) {
                        super.visitMethodInsn(Opcodes.INVOKESTATIC, "plugin/OldClasses", "peer",
                            "(Ljava/awt/Component;)Ljava/lang/Object;", false);
                    } else {
                        super.visitMethodInsn(opcode, owner, called, takes, onInterface);
                    }
                }
            };
        }
    }
}
