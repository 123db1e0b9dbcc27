import { show } from "../errors.ts";
import { PlcError, type Reading, TagFault, type TagWrite } from "./driver.ts";

/** A straight line from what the PLC holds to engineering units: `raw * factor + offset`. */
export interface Scale {
  factor: number;
  offset: number;
}

// Twelve digits hold any 32-bit value, and hide that 3 * 0.1 is 0.30000000000000004.
function tidy(value: number): number {
  return Number.isInteger(value) ? value + 0 : Number(value.toPrecision(12));
}

/** A reading in engineering units. */
export function scaleReading(reading: Reading, scale: Scale): Reading {
  if (reading instanceof TagFault) return reading;
  if (typeof reading === "number" || typeof reading === "bigint") {
    return tidy(tidy(Number(reading) * scale.factor) + scale.offset);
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
      return tidy((given - scale.offset) / scale.factor);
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
