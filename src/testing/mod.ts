/**
 * Tools for your own tests: fake time, and a simulated PLC.
 *
 * @module
 */
export { type FakeTime, fakeTime } from "./fake_time.ts";
export { S7Simulator, type S7SimulatorOptions } from "./s7_simulator.ts";
