#!/bin/sh
# Runs inside a guest: compiles the applet host, then becomes it. Usage: start-java.sh HOST PORT
set -eu
java=$(echo /usr/lib/jvm/java-17-openjdk-*/bin/java)
asm=/usr/share/java/asm.jar
classes=/tmp/applet-host
small="-XX:+UseSerialGC -XX:-UsePerfData"
opened=
for package in java.desktop/sun.awt java.desktop/sun.awt.X11 java.desktop/sun.awt.image \
    java.desktop/java.awt.peer; do
    opened="$opened --add-exports=$package=ALL-UNNAMED"
done

# Debian's Java runtime holds the compiler, though not the javac command.
[ -d $classes ] || {
    $java $small -XX:TieredStopAtLevel=1 -m jdk.compiler/com.sun.tools.javac.Main \
        -nowarn -XDignore.symbol.file -proc:none --limit-modules java.desktop $opened -cp $asm -d $classes.part \
        $(find "$(dirname "$0")/java" -name '*.java') >&2
    mv $classes.part $classes
}

FONTCONFIG_FILE=$(dirname "$0")/java-fonts.conf
export FONTCONFIG_FILE

# Today's verifier refuses much that early compilers and obfuscators wrote, so it is off.
exec $java $small -Xmx512m \
    -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote \
    --add-opens=java.base/java.lang=ALL-UNNAMED \
    -Djava.security.manager=allow -Djava.util.Arrays.useLegacyMergeSort=true \
    -Dfile.encoding=windows-1252 -Dsun.java2d.xrender=false -Dsun.java2d.pmoffscreen=false \
    -Dhttp.proxyHost="$1" -Dhttp.proxyPort="$2" -Dhttps.proxyHost="$1" -Dhttps.proxyPort="$2" \
    -Dhttp.nonProxyHosts= -Dplugin.classes=$classes -cp $classes:$asm plugin.Host
