import type { Warning } from '../errors/sql-error.js';
import type { Completion } from './execution.js';

/** As many as a server keeps by default. */
export const MAX_WARNINGS = 64;

type Warned = Pick<Completion, 'warningCount' | 'warnings'>;

/** The warnings of shards that all ran one statement. Each repeats those about its literals, which count once. */
export function shardWarnings(parts: readonly Warned[], statementText: string): Warned {
  const isAboutLiteral = ({ message }: Warning): boolean => {
    const value = /'(.*)'/.exec(message)?.[0];
    return value !== undefined && !/ at row \d+$/.test(message) && statementText.includes(value);
  };
  const warnings: Warning[] = [];
  let warningCount = 0;
  for (const part of parts) {
    const fresh = part.warnings.filter(
      (warning) => !(isAboutLiteral(warning) && warnings.some(({ message }) => message === warning.message)),
    );
    warningCount += part.warningCount - (part.warnings.length - fresh.length);
    warnings.push(...fresh);
  }
  return { warningCount, warnings: warnings.slice(0, MAX_WARNINGS) };
}

/** The figures in an OK packet's text, such as `Rows matched: 2  Changed: 1  Warnings: 0`. */
export function figuresOf(info: string): number[] {
  return (info.match(/\d+/g) ?? []).map(Number);
}
