#!/bin/sh
# Prepares the volumes of a Compose bench, the first time only: maps that point at the simulator,
# two users, and certificates that trust each other. The arguments name the interlockings, each
# with the station that its neighbours' lines lead to, if it has neighbours: west=EST burgos=BUR.
set -eu
[ -e /srv/config/ready ] && exit 0

cp io_maps/* /srv/config/
sed -i 's/host: 127.0.0.1/host: simulator/' /srv/config/*.yaml
rm -f /srv/config/users.yaml
softplc users add operator --role operator --post local --users /srv/config/users.yaml
softplc users add ctc --role operator --post ctc --users /srv/config/users.yaml

certify() {
    mkdir -p "/srv/$1/pki"
    softplc trust renew --pki "/srv/$1/pki" --advertise "$1" --advertise localhost
}
trust() {
    who=$1 whom=$2
    shift 2
    softplc trust accept "/srv/$whom/pki/certificate.der" --pki "/srv/$who/pki" "$@"
}

certify mimic
for one in "$@"; do
    certify "${one%=*}"
    trust "${one%=*}" mimic
    trust mimic "${one%=*}"
done
for one in "$@"; do
    for other in "$@"; do
        if [ "$one" != "$other" ] && [ "${other%=*}" != "$other" ]; then
            trust "${one%=*}" "${other%=*}" --link "${other#*=}"
        fi
    done
done
chown -R softplc:softplc /srv/*
touch /srv/config/ready
