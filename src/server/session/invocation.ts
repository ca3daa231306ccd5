import type { BoundParameter, RowFormat } from '../../protocol/messages.js';
import type { ParsedStatement } from '../../sql/parse.js';

/** One run of a statement. */
export interface Invocation {
  readonly parsed: ParsedStatement;
  /** A prepared statement keeps the database that it was prepared in. */
  readonly database: string | undefined;
  /** Absent in the text protocol. */
  readonly parameters?: readonly BoundParameter[];
}

export function rowFormatOf({ parameters }: Pick<Invocation, 'parameters'>): RowFormat {
  return parameters ? 'binary' : 'text';
}
