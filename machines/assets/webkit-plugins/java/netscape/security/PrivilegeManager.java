package netscape.security;

/** Applets signed for Netscape ask here first. Within the guest there is nothing to refuse. */
public final class PrivilegeManager {
    public static void enablePrivilege(String target) {}

    public static void revertPrivilege(String target) {}

    public static void disablePrivilege(String target) {}
}
