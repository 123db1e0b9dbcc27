import { show } from "../errors.ts";
import { PlcError, type Reading, TagFault, type TagWrite } from "./driver.ts";

/** A straight line from what the PLC holds to engineering units: `raw * factor + offset`. */
export interface Scale {
  factor: number;
  offset: number;
}

/** These hold any 32-bit value, and hide that 3 * 0.1 is 0.30000000000000004. */
const DIGITS = 12;

function wholeDigits(value: number): number {
  return Math.floor(Math.log10(Math.abs(value))) + 1;
}

/**
 * Rounds away the noise of a sum, but never a whole digit. The digits are counted from its `larger`
 * term, since what is left when two terms cancel may be nothing but noise.
 */
function tidy(sum: number, larger: number): number {
  if (Number.isInteger(sum) || !Number.isFinite(sum)) return sum + 0;
  const decimals = Math.max(DIGITS - wholeDigits(Math.max(Math.abs(sum), larger)), 0);
  const digits = wholeDigits(sum) + decimals;
  return digits < 1 ? 0 : Number(sum.toPrecision(digits));
}

/** The line through two points, each a raw number and what it means. */
export function scaleThrough(
  [raw, scaled]: [number, number],
  [otherRaw, otherScaled]: [number, number],
): Scale {
  const factor = (otherScaled - scaled) / (otherRaw - raw);
  const offset = scaled - raw * factor;
  return { factor, offset: tidy(offset, Math.abs(scaled)) === 0 ? 0 : offset };
}

/** A reading in engineering units. */
export function scaleReading(reading: Reading, scale: Scale): Reading {
  if (reading instanceof TagFault) return reading;
  if (typeof reading === "number" || typeof reading === "bigint") {
    const product = Number(reading) * scale.factor;
    return tidy(product + scale.offset, Math.max(Math.abs(product), Math.abs(scale.offset)));
  }
  const elements = Array.isArray(reading)
    ? reading.map((element) => scaleReading(element, scale))
    : undefined;
  if (elements && !elements.some((element) => element instanceof TagFault)) {
    return elements as Reading;
  }
  return new TagFault("it has a scale, but does not hold numbers. Remove the scale");
}

/** A write in engineering units as the PLC must get it. Rounding never takes it out of its range. */
export function unscaleWrite(
  { tag, value }: TagWrite,
  scale: Scale,
  min = -Infinity,
  max = Infinity,
): TagWrite {
  const toRaw = (given: unknown): number => {
    if (typeof given === "number" && Number.isFinite(given)) {
      const larger = Math.max(Math.abs(given), Math.abs(scale.offset)) / Math.abs(scale.factor);
      return tidy((given - scale.offset) / scale.factor, larger);
    }
    throw new PlcError("INVALID_VALUE", `${tag} takes a number, not ${show(given)}`);
  };
  const toWhole = (given: unknown): number => {
    const raw = toRaw(given);
    const isInRange = (whole: number): boolean => {
      const scaled = scaleReading(whole, scale) as number;
      return scaled >= min && scaled <= max;
    };
    // If neither neighbour is in range, the driver gets the fraction and refuses it.
    return [Math.round(raw) + 0, Math.floor(raw), Math.ceil(raw)].find(isInRange) ?? raw;
  };
  return Array.isArray(value)
    ? { tag, value: value.map(toRaw), whole: value.map(toWhole) }
    : { tag, value: toRaw(value), whole: toWhole(value) };
}
