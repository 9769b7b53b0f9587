# Río Arlanzón, with one end on Modbus and the other on an S7, as `softplc simulate` serves them.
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
tags: rio_arlanzon.csv
