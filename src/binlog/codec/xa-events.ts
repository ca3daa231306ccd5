import { PayloadReader } from '../../protocol/payload-reader.js';

export interface XaId {
  readonly gtrid: string;
  readonly bqual: string;
}

const OUTCOME = /^XA (COMMIT|ROLLBACK) X'([0-9a-f]*)',X'([0-9a-f]*)'/i;

/** MySQL also logs XA COMMIT … ONE PHASE as this event. */
export function decodeXaPrepare(body: Buffer): { readonly id: XaId; readonly onePhase: boolean } {
  const reader = new PayloadReader(body);
  const onePhase = reader.uint8() !== 0;
  reader.skip(4);
  const [gtridBytes, bqualBytes] = [reader.uint32(), reader.uint32()];
  return { id: { gtrid: reader.text(gtridBytes), bqual: reader.text(bqualBytes) }, onePhase };
}

/** Reads XA COMMIT and XA ROLLBACK as servers log them. Undefined for any other statement. */
export function parseXaOutcome(sql: string): { readonly id: XaId; readonly committed: boolean } | undefined {
  const [, verb, gtrid = '', bqual = ''] = OUTCOME.exec(sql) ?? [];
  if (verb === undefined) return undefined;
  const text = (hex: string): string => Buffer.from(hex, 'hex').toString('latin1');
  return { id: { gtrid: text(gtrid), bqual: text(bqual) }, committed: verb.toUpperCase() === 'COMMIT' };
}
