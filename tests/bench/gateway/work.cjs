// The work, as the PLC, both gateways and the checks know it.
exports.TAGS_PER_BLOCK = 10_000;

exports.nameOf = (tag) => `TAG_${tag}`;

exports.addressOf = (tag) =>
  `DB${1 + Math.floor(tag / exports.TAGS_PER_BLOCK)},REAL${4 * (tag % exports.TAGS_PER_BLOCK)}`;

/** Like a measurement, it uses all the digits of a REAL. */
exports.valueAt = (tag, step) => Math.fround(Math.SQRT2 * (tag % 997 + 1) + step / Math.PI);

/** The step at which `tag` had `value`, or undefined if it never had. */
exports.stepOf = (tag, value) => {
  const step = Math.abs(Math.round((value - exports.valueAt(tag, 0)) * Math.PI));
  return exports.valueAt(tag, step) === Math.fround(value) ? step : undefined;
};

/** Milliseconds on a clock that all processes share. */
exports.now = () => performance.timeOrigin + performance.now();
