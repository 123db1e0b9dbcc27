/**
 * Tools for your own tests: fake time, a network in memory, and simulated PLCs.
 *
 * @module
 */
export { type FakeTime, fakeTime } from "./fake_time.ts";
export { LogixSimulator, type LogixSimulatorOptions } from "./logix_simulator.ts";
export { type MemoryNetwork, memoryNetwork } from "./memory_network.ts";
export { S7Simulator, type S7SimulatorOptions } from "./s7_simulator.ts";
