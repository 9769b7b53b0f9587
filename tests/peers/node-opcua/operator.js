// An operator's session with node-opcua. Prints a line of JSON for each thing that it finds.
// Usage: node operator.js URL PKI_FOLDER POLICY USER PASSWORD [work]
const opcua = require("node-opcua-client");
const { OPCUACertificateManager } = require("node-opcua-certificate-manager");

const [url, pki, policy, userName, password, work] = process.argv.slice(2);
const ours = (name) => `ns=2;s=${name}`;
const tell = (facts) => console.log(`FOUND ${JSON.stringify(facts)}`);

async function until(condition) {
  while (!(await condition())) await new Promise((resolve) => setTimeout(resolve, 20));
}

async function operate(session) {
  const read = async (name) => (await session.read({ nodeId: ours(name) })).value.value;
  const browse = async (nodeId) =>
    (await session.browse(nodeId)).references.map((each) => each.browseName.name);
  const call = async (owner, method, ...texts) => {
    const { statusCode, outputArguments } = await session.call({
      objectId: ours(owner),
      methodId: ours(`${owner}.${method}`),
      inputArguments: texts.map((value) => ({ dataType: opcua.DataType.String, value })),
    });
    return statusCode.isGood() ? outputArguments[0].value : statusCode.name;
  };

  tell({ objects: await browse("ObjectsFolder"), signal: await browse(ours("RAR.E1")) });
  const definition = await session.getArgumentDefinition(opcua.coerceNodeId(ours("RAR.E1.I")));
  tell({ parameters: definition.inputArguments.map((each) => each.name) });

  const subscription = await session.createSubscription2({
    requestedPublishingInterval: 50,
    publishingEnabled: true,
  });
  const words = (await read("RAR.E1.aspect.EnumStrings")).map((each) => each.text);
  const aspects = [];
  const aspect = await subscription.monitor(
    { nodeId: ours("RAR.E1.aspect") },
    { queueSize: 10 },
    opcua.TimestampsToReturn.Both,
  );
  aspect.on("changed", (data) => aspects.push(words[data.value.value]));

  const asked = await call("Interlocking", "Command", "RM RAR");
  await until(() => read("RAR.confirmable"));
  tell({ special: [asked, await call("RAR", "ME")] });

  tell({ route: await call("RAR.E1", "I", "S1/3") });
  await until(() => aspects.includes("caution"));
  tell({ aspect: aspects.at(-1) });

  // The test now fails a point. The library's own alarm client learns of it by ConditionRefresh.
  await until(() => read("RAR.A1.alarm_AG"));
  const alarms = await opcua.installAlarmMonitoring(session);
  const condition = "RAR.A1.alarm_AG.condition";
  const find = () => alarms.alarms().find((each) => each.conditionId.value === condition);
  await until(find);
  const before = find().fields.ackedState.id.value;
  const status = await find().acknowledge(session, "seen");
  await until(() => status.isNotGood() || find().fields.ackedState.id.value);
  tell({ acknowledged: [before, status.name, find().fields.ackedState.id.value] });
  await opcua.uninstallAlarmMonitoring(session);

  // The test now kills the server, and occupies a section.
  let occupied;
  const section = await subscription.monitor(
    { nodeId: ours("RAR.CVM2.occupied") },
    {},
    opcua.TimestampsToReturn.Both,
  );
  section.on("changed", (data) => (occupied = data.value.value));
  await until(() => occupied === false);
  tell({ beforeRestart: occupied });
  await until(() => occupied);
  tell({ afterRestart: occupied });
}

async function main() {
  const client = opcua.OPCUAClient.create({
    securityMode: opcua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: opcua.SecurityPolicy[policy],
    connectionStrategy: { initialDelay: 200, maxDelay: 500 },
    // The test has put the server's certificate in the folder; no other is taken.
    clientCertificateManager: new OPCUACertificateManager({
      rootFolder: pki,
      automaticallyAcceptUnknownCertificate: false,
    }),
  });
  await client.connect(url);
  const type = opcua.UserTokenType.UserName;
  const session = await client.createSession({ type, userName, password });
  tell({ running: (await session.read({ nodeId: ours("Interlocking.running") })).value.value });
  if (work) await operate(session);
  await session.close();
  await client.disconnect();
}

main().then(
  () => process.exit(0),
  (error) => {
    tell({ error: error.message });
    process.exit(1);
  },
);
