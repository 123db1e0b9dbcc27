import {
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Pair,
  parseDocument,
  type Scalar,
  visit,
  type YAMLError,
  type YAMLMap,
} from "yaml";
import { messageOf, show } from "../../../actors/errors.ts";
import { describeFinding, type Finding, type Mistake } from "./mistakes.ts";
import { type Environment, substitute } from "./variables.ts";

const MAX_ALIAS_USES = 10_000;

const ADVICE: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "Indent with spaces.",
  BAD_INDENT: "Check the indentation, and that every bracket is closed.",
  BLOCK_AS_IMPLICIT_KEY: "Check the indentation, and put a value that has a colon in quotes.",
  MULTILINE_IMPLICIT_KEY: "Check the indentation, and that a colon and a space follow each key.",
  MULTIPLE_DOCS: "Remove the line ---.",
};

/** A YAML text as plain settings, and the means to say where in the text a setting is. */
export class YamlSource {
  /** Undefined if the text is too broken to be read. Every scalar in it is text or null. */
  readonly settings: unknown;

  readonly #file: string;
  readonly #text: string;
  readonly #lines = new LineCounter();
  readonly #document: Document;
  readonly #mistakes = new Map<string, Mistake>();
  readonly #pairs = new WeakMap<YAMLMap, Map<string, Pair>>();
  /** The offsets of values whose mistake has been told already. */
  readonly #excused = new Set<number>();

  constructor(file: string, text: string, environment: Environment) {
    this.#file = file;
    this.#text = text;
    // The package's own check for duplicate keys takes quadratic time.
    const options = {
      lineCounter: this.#lines,
      merge: true,
      uniqueKeys: false,
      prettyErrors: false,
    };
    // Its warnings would be printed, with pieces of the file in them.
    this.#document = parseDocument(text, { ...options, logLevel: "error" });
    this.#reportPasteDamage();
    if (this.#mistakes.size === 0) this.#reportSyntax();
    this.#checkAliases();
    if (this.#mistakes.size > 0) return;
    visit(this.#document, {
      Map: (_, map) => this.#checkKeys(map),
      Scalar: (role, scalar) => this.#readAsText(scalar, role === "key" ? undefined : environment),
    });
    try {
      this.settings = this.#document.toJS({ maxAliasCount: MAX_ALIAS_USES });
    } catch (error) {
      this.complainAt(0, `${messageOf(error)}. Check the anchors and aliases.`);
    }
  }

  get mistakes(): Mistake[] {
    return [...this.#mistakes.values()];
  }

  /** Notes a mistake at an offset in the text. */
  complainAt(offset: number, message: string): void {
    const { line, col: column } = this.#lines.linePos(offset);
    this.#mistakes.set(`${offset} ${message}`, { file: this.#file, line, column, message });
  }

  /** Notes a finding at its setting, or if that is missing, at the key of what should hold it. */
  complainOf(finding: Finding): void {
    const { place, message } = finding;
    if (place) {
      return void this.#mistakes.set(`${place.file} ${place.line} ${message}`, {
        ...place,
        message,
      });
    }
    let node: unknown = this.#document.contents;
    let key: unknown = node;
    const path: (string | number)[] = [];
    for (const step of finding.path) {
      if (isAlias(node)) node = node.resolve(this.#document);
      // A tag in its short form is a scalar that stands for its address.
      if (isScalar(node) && node.value !== null) break;
      path.push(step);
      const pair = isMap(node) ? this.#pairs.get(node)?.get(String(step)) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      key = pair?.key ?? node ?? key;
    }
    const offset = offsetOf(finding.atKey || !isScalar(node) || node.value === null ? key : node);
    if (!this.#excused.has(offset)) this.complainAt(offset, describeFinding({ ...finding, path }));
  }

  /** What copying from a web page or a chat leaves behind. The parser's errors would not name it. */
  #reportPasteDamage(): void {
    for (const { index } of this.#text.matchAll(/^```/gm)) {
      this.complainAt(index, "this is a Markdown fence, not YAML. Remove the line.");
    }
    for (
      const { index, 0: found } of this.#text.matchAll(/^ *(?:[^\s:#"']+:?)?\u00a0(?<=[\s:].|^.)/gm)
    ) {
      this.complainAt(
        index + found.length - 1,
        "this is a no-break space. Type a plain space in its place.",
      );
    }
  }

  // One slip brings many errors on its line, and their words can quote a secret.
  #reportSyntax(): void {
    const reported = new Set<number>();
    for (
      const { code, message, pos: [offset] } of [
        ...this.#document.errors,
        ...this.#document.warnings,
      ]
    ) {
      const { line } = this.#lines.linePos(offset);
      if (reported.has(line)) continue;
      reported.add(line);
      const isBareVariable = this.#text.slice(offset - 1, offset + 1) === "${";
      const advice = isBareVariable
        ? 'Inside braces, a variable needs quotes: "${NAME}".'
        : ADVICE[code] ?? "If this is meant as text, put it in quotes.";
      const reason = code === "MULTIPLE_DOCS"
        ? "A second document begins"
        : message.replace(/(: |\\).*$/s, "").trim();
      this.complainAt(offset, `this is not valid YAML. ${reason}. ${advice}`);
    }
  }

  #checkAliases(): void {
    const anchors = new Set<string | undefined>();
    visit(this.#document, (_, node) => {
      if (!isAlias(node)) return void anchors.add((node as Scalar | null)?.anchor);
      if (anchors.has(node.source)) return;
      this.complainAt(
        offsetOf(node),
        "no anchor above has this name. If it is meant as text, put it in quotes.",
      );
    });
  }

  #checkKeys(map: YAMLMap): void {
    if (map.flow) this.#rejoinCommas(map);
    const pairs = new Map<string, Pair>();
    for (const pair of map.items) {
      const name = isScalar(pair.key) ? pair.key.source ?? "" : "";
      if (name.includes("${")) {
        this.complainAt(offsetOf(pair.key), "a key cannot have a variable. Write its name out.");
      }
      const first = pairs.get(name);
      if (!first) pairs.set(name, pair);
      else {
        const { line } = this.#lines.linePos(offsetOf(first.key));
        this.complainAt(
          offsetOf(pair.key),
          `${show(name)} is here twice, first on line ${line}. Rename or remove one.`,
        );
      }
    }
    map.items = [...pairs.values()];
    this.#pairs.set(map, pairs);
  }

  /** Inside braces, `address: DB1,INT2` is the address `DB1` and a key `INT2` with no value. */
  #rejoinCommas(map: YAMLMap): void {
    const kept: Pair[] = [];
    for (const pair of map.items) {
      const { key, value } = kept.at(-1) ?? {};
      const isCutOff = pair.value === null && isScalar(pair.key) && isScalar(value) &&
        value.type === "PLAIN";
      if (!isCutOff || !isScalar(key)) {
        kept.push(pair);
        continue;
      }
      const whole = this.#text.slice(offsetOf(value), (pair.key as Scalar).range![1]);
      const advice = commaAdvice(String(key.source), whole);
      this.complainAt(offsetOf(value), `inside braces, a comma ends the value. ${advice}`);
      value.source = value.value = whole;
      this.#excused.add(offsetOf(value));
    }
    map.items = kept;
  }

  #readAsText(scalar: Scalar, environment: Environment | undefined): void {
    const isMergeKey = typeof scalar.value === "symbol";
    if (isMergeKey || (environment && scalar.value === null)) return;
    const text = scalar.source ?? String(scalar.value);
    scalar.value = !environment ? text : substitute(text, environment, (message) => {
      this.complainAt(offsetOf(scalar), message);
      this.#excused.add(offsetOf(scalar));
    });
  }
}

function commaAdvice(key: string, value: string): string {
  if (/password|token|secret/i.test(key)) return "Put it in quotes.";
  if (/^-?\d+,\d+$/.test(value)) return "Write the number with a decimal point, and no separators.";
  return `Put it in quotes: ${key}: "${value}".`;
}

function offsetOf(node: unknown): number {
  return (isNode(node) && node.range?.[0]) || 0;
}
