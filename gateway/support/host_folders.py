"""The folders of the host that every sandboxed guest can read."""

PROGRAM_FOLDERS = (
    *("/usr/bin", "/usr/sbin", "/usr/lib", "/usr/lib64", "/usr/libexec", "/usr/share"),
    *("/usr/games", "/usr/local/bin", "/bin", "/sbin", "/lib", "/lib64"),
)
