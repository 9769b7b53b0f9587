// The C Snap7 client: sets Q4.1 with a bit write, and prints the first four bytes of DB1.
const snap7 = require("node-snap7");

const client = new snap7.S7Client();
client.SetParam(client.RemotePort, Number(process.argv[2]));
const done =
  client.ConnectTo("127.0.0.1", 0, 1) &&
  client.WriteArea(client.S7AreaPA, 0, 4 * 8 + 1, 1, client.S7WLBit, Buffer.from([1])) &&
  client.DBRead(1, 0, 4);
if (!done) throw new Error(client.ErrorText(client.LastError()));
console.log(JSON.stringify([...done]));
client.Disconnect();
