#!/usr/bin/env bash
# Dependencies point one way: plugins → sdk ← kernel. It reads what the compiler and the linker
# really used in the build folder that it is given.
set -euo pipefail
build=$1
cd "$(dirname "$0")/.."

# A line for each object file and each file that went into it.
includes() {
  ninja -C "$build" -t deps | awk -v root="$PWD/" '
    /^[^ ]/ { object = $1; next }
    NF {
      sub(/^ *(\.\.\/)*/, "")
      if (index($0, root) == 1) $0 = substr($0, length(root) + 1)
      while (sub(/[^\/]+\/\.\.\//, "")) continue
      print object, $0
    }'
}

breaches() {
  includes | awk '
    { count++; split($1, user, "/"); split($2, used, "/") }
    user[1] == "plugins" && used[1] == "plugins" && used[2] != user[2] && used[2] !~ /^(common|lib)$/ ||
    $1 ~ /^sdk\// && $2 ~ /^(kernel|plugins|tests)\// ||
    $1 ~ /^kernel\// && $2 ~ /^(plugins|tests)\// ||
    $1 ~ /^plugins\// && $2 ~ /^(kernel|tests)\// ||
    $1 ~ /tb_kernel\.dir/ && $2 ~ /^kernel\/(cli|testing)\/|\/(Eigen|opencv2|ceres|torch)\// ||
    $1 ~ /tb_sdk\.dir/ && $2 ~ /\/Eigen\// ||
    $1 ~ /truebearing\.dir/ && $2 ~ /^kernel\/core\/src\// { print $1 " includes " $2 }
    END { if (count < 1000) print "ninja knows too few includes" }'

  # What plugins share is a library, which makes no plugin itself.
  grep -rlE '^TB_(PLUGIN|TOOL)\(' plugins --include='*.hpp' | sed 's/$/ is a header, and a plugin/'
  grep -rnE '#include ".*\.cpp"' sdk kernel plugins

  local library exported
  while read -r library; do
    readelf --dynamic "$library" | grep -o 'NEEDED.*\[.*tb_.*' | sed "s|^|$library: |"
    exported=$(nm --dynamic --defined-only --just-symbols "$library")
    [[ $library == *_python.so ]] || readelf --dynamic "$library" | grep 'NEEDED.*libpython'
    [[ $exported == truebearing_plugin ]] || echo "$library exports $exported"
  done < <(find "$build/lib/truebearing" -name 'tb_*.so')
  readelf --dynamic "$build/bin/truebearing" | grep -E 'NEEDED.*(opencv|ceres|torch|python)'
}

found=$(breaches || true)
echo "${found:-none}"
[[ -z $found ]]
