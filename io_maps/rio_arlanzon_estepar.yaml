# Río Arlanzón and Estépar on one interlocking. The devices are those of each station's own map.
format: 1
devices:
  west:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5020
    unit: 1
    watchdog: holding:0
  east:
    protocol: s7
    host: 127.0.0.1
    port: 1102
    rack: 0
    slot: 1
    heartbeat: MW0
    watchdog: MW2
    spare_bits: cleared     # DB2 holds nothing but these outputs
  est_west:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5021
    unit: 1
    watchdog: holding:0
  est_east:
    protocol: s7
    host: 127.0.0.1
    port: 1103
    rack: 0
    slot: 1
    heartbeat: MW0
    watchdog: MW2
    spare_bits: cleared     # DB2 holds nothing but these outputs
tags: [rio_arlanzon.csv, estepar.csv]
