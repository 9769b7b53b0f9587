# The miniature railway, with a Modbus node at each station, as `softplc simulate` serves them.
format: 1
devices:
  pinar: {protocol: modbus-tcp, host: 127.0.0.1, port: 5030, unit: 1, watchdog: "holding:0"}
  laguna: {protocol: modbus-tcp, host: 127.0.0.1, port: 5031, unit: 1, watchdog: "holding:0"}
  molino: {protocol: modbus-tcp, host: 127.0.0.1, port: 5032, unit: 1, watchdog: "holding:0"}
  cima: {protocol: modbus-tcp, host: 127.0.0.1, port: 5033, unit: 1, watchdog: "holding:0"}
tags: miniature.csv
