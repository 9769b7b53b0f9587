#!/usr/bin/env bash
# Installs FUXA, a real SCADA, with its OPC UA plug-in. It needs a C++ compiler, Node's headers
# under /usr and Debian's libsqlite3-dev, since no prebuilt binary is downloaded.
set -euo pipefail

version=1.3.4
plugin=2.148.0
peer="$(cd "$(dirname "$0")/../../.." && pwd)/.peers/fuxa"
[ -f "$peer/installed-$version-$plugin" ] && exit 0

options=(--ignore-scripts --no-package-lock --no-audit --no-fund)
mkdir -p "$peer/plugins"
npm install --prefix "$peer" "${options[@]}" "@frangoteam/fuxa@$version"
npm install --prefix "$peer/plugins" "${options[@]}" "node-opcua@$plugin"

gyp="$(npm root --global)/npm/node_modules/node-gyp/bin/node-gyp.js"
(cd "$peer/node_modules/sqlite3" && node "$gyp" rebuild --nodedir=/usr --sqlite=/usr)
touch "$peer/installed-$version-$plugin"
