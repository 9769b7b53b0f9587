#!/bin/sh
# Builds node-snap7, which wraps the C Snap7 library, into .peers/snap7. Needs node, npm, the
# Node headers and a C++ compiler.
set -eu

peer="$(cd "$(dirname "$0")/../../.." && pwd)/.peers/snap7"
if node -e "require('$peer/node_modules/node-snap7')" 2>/dev/null; then
    exit 0
fi

mkdir -p "$peer"
cd "$peer"
# The package's own install script fetches a binary from outside the registry, so build it here.
npm install --prefix "$peer" --ignore-scripts --no-package-lock --no-save --no-audit --no-fund \
    node-snap7@1.0.9 node-gyp@10.3.1
cd node_modules/node-snap7
"$peer/node_modules/.bin/node-gyp" rebuild --nodedir="$(dirname "$(dirname "$(command -v node)")")"
