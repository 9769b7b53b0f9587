// The C Snap7 server on loopback. Each line in is JSON, {area, at, bytes?}; each line out is that
// area's first 32 bytes afterwards.
const snap7 = require("node-snap7");
const readline = require("node:readline");

const server = new snap7.S7Server();
const areas = {
  I: [server.srvAreaPE],
  Q: [server.srvAreaPA],
  M: [server.srvAreaMK],
  DB1: [server.srvAreaDB, 1],
  DB2: [server.srvAreaDB, 2],
};
for (const area of Object.values(areas)) server.RegisterArea(...area, Buffer.alloc(1024));
server.SetEventMask(0);
server.SetParam(server.LocalPort, Number(process.argv[2]));
if (!server.StartTo("127.0.0.1")) throw new Error(server.ErrorText(server.LastError()));
console.log("ready");

readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => {
    const { area, at, bytes } = JSON.parse(line);
    const memory = server.GetArea(...areas[area]);
    if (bytes.length) {
      memory.set(bytes, at);
      server.SetArea(...areas[area], memory);
    }
    console.log(JSON.stringify([...memory.subarray(0, 32)]));
  })
  .on("close", () => process.kill(process.pid));
