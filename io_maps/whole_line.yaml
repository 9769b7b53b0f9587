# All three stations. The devices are those of each station's own map, so one `softplc simulate`
# of this map is the field for one interlocking or for several.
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
  bur_west:
    protocol: modbus-tcp
    host: 127.0.0.1
    port: 5022
    unit: 1
    watchdog: holding:0
  bur_east:
    protocol: s7
    host: 127.0.0.1
    port: 1104
    rack: 0
    slot: 1
    heartbeat: MW0
    watchdog: MW2
    spare_bits: cleared     # DB2 holds nothing but these outputs
tags: [rio_arlanzon.csv, estepar.csv, burgos.csv]
