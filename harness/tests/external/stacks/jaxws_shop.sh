#!/bin/sh
# Starts JaxWsShop.java, which lists the planted faults, on Debian's libjaxws-java. It writes classes/ in the current
# directory.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
jar=/usr/share/java/jaxws-rt.jar

javac -J-XX:TieredStopAtLevel=1 -J-XX:+UseSerialGC -J-XX:-UsePerfData -proc:none -cp "$jar" -d classes \
  "$here/JaxWsShop.java"
# Left to itself, the validator counts a string's length in UTF-16 units, and so refuses some valid requests.
exec java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:-UsePerfData -Xmx256m -cp "classes:$jar" \
  -Dcom.sun.org.apache.xerces.internal.impl.dv.xs.useCodePointCountForStringLength=true \
  -Dcom.sun.xml.bind.v2.bytecode.ClassTailor.noOptimize=true \
  -Dsun.net.httpserver.nodelay=true \
  JaxWsShop "$here"
