#!/usr/bin/env bash
# Installs node-opcua, an OPC UA client that shares no code with the server under test.
set -euo pipefail

version=2.182.2 # the last that runs on Node 20
peer="$(cd "$(dirname "$0")/../../.." && pwd)/.peers/node-opcua"
[ -f "$peer/installed-$version" ] && exit 0

mkdir -p "$peer"
npm install --prefix "$peer" --ignore-scripts --no-package-lock --no-audit --no-fund \
    "node-opcua-client@$version"
touch "$peer/installed-$version"
