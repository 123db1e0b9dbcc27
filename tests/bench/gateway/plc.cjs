// A Snap7 server whose REALs move, for tests/peers/serve.cjs.
const { Buffer } = require("node:buffer");
const { S7Server } = require("../../peers/node_modules/node-snap7");
const { now, TAGS_PER_BLOCK, valueAt } = require("./work.cjs");

const server = new S7Server();
/** When each step began to be stored. */
const stepTimes = [];

/** Every `pace` milliseconds, each `stride`-th of `count` tags takes its next value. */
exports.start = (port, { count, stride, pace }) => {
  const blocks = Array.from(
    { length: Math.ceil(count / TAGS_PER_BLOCK) },
    () => Buffer.alloc(4 * TAGS_PER_BLOCK),
  );
  blocks.forEach((bytes, index) => server.RegisterArea(server.srvAreaDB, index + 1, bytes));
  const step = (stride) => {
    for (let tag = 0; tag < count; tag += stride) {
      blocks[Math.floor(tag / TAGS_PER_BLOCK)]
        .writeFloatBE(valueAt(tag, stepTimes.length), 4 * (tag % TAGS_PER_BLOCK));
    }
    stepTimes.push(now());
    blocks.forEach((bytes, index) => server.SetArea(server.srvAreaDB, index + 1, bytes));
  };
  step(1);
  setInterval(step, pace, stride);
  server.SetParam(server.LocalPort, port);
  // As an S7-1500 has.
  server.SetParam(server.PDURequest, 960);
  if (!server.StartTo("127.0.0.1")) throw new Error(server.ErrorText(server.LastError()));
};

exports.stepTimes = () => stepTimes;
