import { parseAddress } from "../../src/s7/address.ts";
import { assert } from "../support/assert.ts";

const summary = ({ area, db, type, offset, bit, size }) =>
  `${area}${db || ""} ${type} ${offset}.${bit} ${size}`;

Deno.test("every documented form of address is understood", () => {
  for (
    const [text, expected, type] of [
      ["DB1,X0.0", "DB1 BOOL 0.0 1"],
      ["DB10,X20.4", "DB10 BOOL 20.4 1"],
      ["DB1,X0.6.4", "DB1 BOOL 0.6 2"],
      ["DB1,B1", "DB1 BYTE 1.0 1"],
      ["DB1,C20.10", "DB1 CHAR 20.0 10"],
      ["DB1,S20.10", "DB1 STRING 20.0 12"],
      ["DB1,INT2", "DB1 INT 2.0 2"],
      ["DB1,INT2.5", "DB1 INT 2.0 10"],
      ["DB1,WORD4", "DB1 WORD 4.0 2"],
      ["DB1,DINT6", "DB1 DINT 6.0 4"],
      ["DB1,DWORD10", "DB1 DWORD 10.0 4"],
      ["DB1,REAL14", "DB1 REAL 14.0 4"],
      ["I0.0", "I BOOL 0.0 1"],
      ["Q4.1", "Q BOOL 4.1 1"],
      ["M10.5", "M BOOL 10.5 1"],
      ["M,REAL4", "M REAL 4.0 4"],
      ["MR4", "M REAL 4.0 4"],
      ["%DB1.DBD4", "DB1 DWORD 4.0 4"],
      ["%DB1.DBD4", "DB1 REAL 4.0 4", "Real"],
      ["DB1.DBX0.0", "DB1 BOOL 0.0 1"],
      ["%MW10", "M WORD 10.0 2"],
      ["mw10", "M INT 10.0 2", "INT"],
      ["E0.1", "I BOOL 0.1 1"],
      ["A4.0", "Q BOOL 4.0 1"],
      ["EW2", "I WORD 2.0 2"],
      ["AD4", "Q DWORD 4.0 4"],
      ["PEW256", "PI WORD 256.0 2"],
      ["%IW256:P", "PI INT 256.0 2", "Int"],
      ["DB1,I2", "DB1 INT 2.0 2"],
      ["DB1,LR8", "DB1 LREAL 8.0 8"],
      ["DB1,STRING0.3.2", "DB1 STRING 0.0 11"],
      ["MDI4", "M DINT 4.0 4"],
      ["%I0.0", "I BOOL 0.0 1", "Bool"],
      ["%MB0", "M CHAR 0.0 1", "Char"],
      ["%MD4", "M TOD 4.0 4", "Time_Of_Day"],
      ["%M100.0", "M LREAL 100.0 8", "LReal"],
      ["%M100.0", "M DT 100.0 8", "Date_And_Time"],
      ["DB1.DBX2.0", "DB1 STRING 2.0 22", "String[20]"],
      ["DB1.DBX2.0", "DB1 STRING 2.0 256", "String"],
      ["DB1.DBX2.0", "DB1 INT 2.0 20", "Array[0..9] of Int"],
      ["DB1.DBX2.0", "DB1 WSTRING 2.0 24", "Array [-1..1] of WString[2]"],
      ["DB1,DWORD0.3", "DB1 REAL 0.0 12", "Real"],
      ["P#DB1.DBX0.0 BYTE 10", "DB1 BYTE 0.0 10"],
      ["P#M8.0 BYTE 12", "M DTL 8.0 12", "DTL"],
      ["DB1, INT2", "DB1 INT 2.0 2"],
    ]
  ) assert.equal(summary(parseAddress(text, type)), expected, text);
});

Deno.test("a doubtful address is refused, with the form that was meant", () => {
  for (
    const [text, message, type] of [
      ["M1,INT2", /Did you mean DB1,INT2, or M,INT2\?/],
      ["foo1,INT2", /Did you mean DB1,INT2\?/],
      ["M10", /Write M10.0, or MB10 or MW10/],
      ["DB1,X0", /Write DB1,X0.0/],
      ["DB1.INT2", /did you mean DB1,INT2\?/],
      ["DB1,RAEL4", /Did you mean REAL\?/],
      ["DB1,X0.8", /numbered 0 to 7/],
      ["DB0,B0", /numbered 1 to 65535/],
      ["DB1,S20", /needs its capacity/],
      ["DB1,S0.255", /from 1 to 254/],
      ["DB1,INT2.0", /from 1 to 8192/],
      ["DB1,INT2.3.4", /one number too many/],
      ["DB1.DBW2.3", /write a bit as/],
      ["DB1,REAL65533", /beyond byte 65535/],
      ["DB1,INT1 2", /write it like/],
      ["MW10", /a WORD cannot be read as a REAL/, "REAL"],
      ["M10.0", /a BOOL cannot be read as a INT/, "Int"],
      ["M10.1", /starts at bit 0/, "LReal"],
      ["MB10", /cannot be read as a BOOL/, "Bool"],
      ["DB1,S0.10", /length of 10, and the type 20/, "String[20]"],
      ["M0.0", /write its type like/, "Array[0..1, 0..1] of Int"],
      ["M0.0", /from 1 to 8192/, "Array[5..1] of Int"],
      ["P#DB1.DBX0.0", /needs a type and a count/],
      ["PAW256", /cannot be read back/],
      ["", /write it like/],
    ]
  ) assert.throws(() => parseAddress(text, type), { code: "INVALID_ADDRESS", message }, text);
});
