export type Environment = Readonly<Record<string, string | undefined>>;

const REFERENCE = /\$\$\{|\$\{(?:([A-Za-z_]\w*)(?::-([^}]*))?\})?/g;

/** Fills in `${NAME}` and `${NAME:-default}`; `$${` stands for `${`. What a variable holds is never expanded again. */
export function expandVariables(text: string, environment: Environment): string {
  return text.replace(REFERENCE, (match, name: string | undefined, fallback: string | undefined) => {
    if (match.startsWith('$$')) return match.slice(1);
    if (name === undefined) throw new Error('has a `${` that names no variable; write `$${` for those characters');
    const value = fallback === undefined ? environment[name] : environment[name] || fallback;
    if (typeof value !== 'string') throw new Error(`needs the environment variable ${name}, which is not set`);
    return value;
  });
}
