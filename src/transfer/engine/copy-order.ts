import type { Table } from '../model/table.js';
import type { Selection } from '../task/selection.js';

/**
 * The tables in the order of their copying, in waves that do not overlap. Where the destination repeats the source's
 * cascades, a parent must be whole before any child row arrives, or a change to it could miss that row.
 */
export function wavesOf(tables: readonly Table[], selection: Selection, cascades: boolean): (readonly Table[])[] {
  if (!cascades || !tables.some(({ parents }) => parents.some((parent) => parent.cascades))) return [tables];
  const waves: Table[][] = [];
  for (let left = tables; left.length > 0; ) {
    const waiting = new Set(left.map((table) => selection.keyOf(table)));
    const isFree = (table: Table): boolean =>
      table.parents
        .map((parent) => selection.keyOf(parent))
        .every((key) => key === selection.keyOf(table) || !waiting.has(key));
    const wave = left.some(isFree) ? left.filter(isFree) : [...left];
    waves.push(wave);
    left = left.filter((table) => !wave.includes(table));
  }
  return waves;
}

/** Such a table is its own parent, so it is copied in one piece. */
export function cascadesWithin(table: Table, selection: Selection): boolean {
  return table.parents.some((parent) => parent.cascades && selection.keyOf(parent) === selection.keyOf(table));
}
