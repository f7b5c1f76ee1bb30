/** A bare node-opcua server with the same 96 Boolean variables, in memory. Its argument is a folder for its keys. */
import { DataType, OPCUACertificateManager, OPCUAServer, setWarningLogger } from "node-opcua";
import { LINES } from "./lines.ts";

setWarningLogger(() => undefined);
const store = new OPCUACertificateManager({ rootFolder: process.argv[2] });
const server = new OPCUAServer({
  host: "127.0.0.1",
  hostname: "127.0.0.1",
  port: 0,
  serverCertificateManager: store,
  userCertificateManager: store,
});
await server.initialize();
const addressSpace = server.engine.addressSpace!;
const namespace = addressSpace.registerNamespace("urn:peer");
for (const browseName of LINES) {
  const variable = namespace.addVariable({
    nodeId: `s=Card0.${browseName}`,
    browseName,
    dataType: DataType.Boolean,
    organizedBy: addressSpace.rootFolder.objects,
  });
  variable.setValueFromSource({ dataType: DataType.Boolean, value: false });
}
await server.start();
console.log(server.getEndpointUrl());
