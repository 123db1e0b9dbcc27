// Up to 1e22 a power of ten is exact, so one division gives the double nearest to the decimal.
const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** The shortest decimal that gives the same 32 bits: 1499.98, not 1499.97998046875. */
export function shortestDecimal(float: number): number {
  if (float === 0 || !Number.isFinite(float)) return float;
  const magnitude = Math.floor(Math.log10(Math.abs(float)));
  const isEveryday = magnitude >= -14 && magnitude <= 5;
  // Rounding to six digits recovers any shorter decimal too, except among the subnormals.
  for (let digits = isEveryday ? 6 : 1; digits <= 9; digits++) {
    const scale = POWERS_OF_TEN[digits - 1 - magnitude];
    const decimal = isEveryday
      ? Math.round(float * scale) / scale
      : Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return float;
}
