// Reads, writes and watches a simulated S7. For a real PLC, give its host and leave out the port.
import { SiemensS7 } from "@gantry/host/s7";
import { S7Simulator } from "@gantry/host/testing";

await using simulator = new S7Simulator({ blocks: { 1: 100 } });
const { port } = await simulator.start();
simulator.set("DB1,REAL4", 1499.98);

await using plc = new SiemensS7();
await plc.connect({ host: "127.0.0.1", port, rack: 0, slot: 1 });
plc.setAddressDictionary({ MOTOR_SPEED: "DB1,REAL4", CONVEYOR_RUNNING: "Q4.1" });
plc.addItems(["MOTOR_SPEED", "DB10,X20.4"]);
console.log(await plc.readAllItems());
console.log(plc.getItemError("DB10,X20.4"));

const running = Promise.withResolvers<void>();
plc.subscribe("CONVEYOR_RUNNING", ({ value }) => value && running.resolve(), { poll: 100 });
await plc.writeItems("CONVEYOR_RUNNING", true);
await running.promise;
console.log("The conveyor is running");
