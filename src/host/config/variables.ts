/** Looks up an environment variable. */
export type Environment = (name: string) => string | undefined;

const REFERENCE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-((?:(?!\$\{)[^}])*))?\}|\$\{/g;

/** Fills in `${NAME}` and `${NAME:-default}`. `$${` stands for a plain `${`. */
export function substitute(
  text: string,
  environment: Environment,
  complain: (message: string) => void,
): string {
  return text.replace(REFERENCE, (reference: string, name?: string, fallback?: string) => {
    if (reference === "$${") return "${";
    if (name === undefined) {
      complain("this is not a variable. Write ${NAME} or ${NAME:-default}, or $${ for a plain ${.");
      return reference;
    }
    const value = fallback === undefined ? environment(name) : environment(name) || fallback;
    if (value === undefined) {
      complain(`the variable ${name} is not set. Set it, or write \${${name}:-default}.`);
    }
    return value ?? reference;
  });
}
