#!/bin/sh
# Runs JaxWsTides.java on Debian's libjaxws-java, with this script's arguments. It writes classes/ in the current
# directory.
set -eu
jar=/usr/share/java/jaxws-rt.jar

[ -d classes ] || javac -J-XX:TieredStopAtLevel=1 -proc:none -cp "$jar" -d classes "$(dirname "$0")/JaxWsTides.java"
exec java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -Xmx256m -cp "classes:$jar" \
  -Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true -Dsun.net.httpserver.nodelay=true JaxWsTides "$@"
