import { problemOf, problemsIn } from "../../actors/supervisor/problems.ts";
import type { ActorNode } from "../../actors/supervisor/tree.ts";
import { count } from "./words.ts";

/** A supervision tree for people: a verdict, then a line for each actor. */
export function treeLines(tree: ActorNode): string[] {
  const problems = problemsIn(tree).length;
  const verdict = problems > 0 ? count(problems, "problem") : "all is well";
  return [`${tree.id}: ${verdict}`, ...table(rowsOf(tree, ""))];
}

function rowsOf({ children = [] }: ActorNode, indent: string): string[][] {
  return children.flatMap((node, index) => {
    const { id, status, state } = node;
    const isLast = index === children.length - 1;
    const row = [
      `${indent}${isLast ? "└─" : "├─"} ${id}`,
      status === "running" ? state ?? status : status,
      factsOf(node).join(", "),
    ];
    return [row, ...rowsOf(node, indent + (isLast ? "   " : "│  "))];
  });
}

function factsOf(node: ActorNode): string[] {
  const { restarts, counters = {}, queues = {}, lastError } = node;
  const facts: string[] = [];
  if (restarts > 0) facts.push(count(restarts, "restart"));
  if (counters.tags) facts.push(count(counters.tags, "tag"));
  for (const [name, { depth, overflows }] of Object.entries(queues)) {
    if (depth > 0) facts.push(`${name} ${depth}`);
    if (overflows > 0) facts.push(`${name} overflowed ${overflows}`);
  }
  const trouble = problemOf(node) ?? lastError?.message;
  if (trouble) facts.push(trouble);
  return facts;
}

function table(rows: string[][]): string[] {
  const widths = [0, 1].map((column) => Math.max(0, ...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join("  ").trimEnd()
  );
}
