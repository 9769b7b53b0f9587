# Estépar, with one end on Modbus and the other on an S7, as `softplc simulate` serves them.
format: 1
devices:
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
tags: estepar.csv
